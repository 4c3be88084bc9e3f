"""Searches for the makespan of hybrid flow shops."""
