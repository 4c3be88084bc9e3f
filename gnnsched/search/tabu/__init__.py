"""Tabu search for job shops and flexible shops, on a longest path."""
