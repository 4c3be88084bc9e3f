"""CP-SAT models of a shop."""
