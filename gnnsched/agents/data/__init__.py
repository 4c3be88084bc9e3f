"""Data modules: the shops that the learners train and validate on."""
