"""The GIN network, its compiled twin and its checkpoint files."""
