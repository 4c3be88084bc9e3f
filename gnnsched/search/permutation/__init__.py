"""Searches for the order of the jobs in a permutation flow shop."""
