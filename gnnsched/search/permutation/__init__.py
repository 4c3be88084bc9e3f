"""Searches for the makespan of a permutation flow shop."""
