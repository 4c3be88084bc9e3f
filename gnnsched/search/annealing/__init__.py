"""Simulated annealing through the simulator, for any constraint and objective."""
