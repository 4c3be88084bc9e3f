"""Lightning modules, one per learning algorithm."""
