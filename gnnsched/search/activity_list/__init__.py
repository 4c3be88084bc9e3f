"""Annealing of a list of operations, each of which takes the first gap that fits it."""
