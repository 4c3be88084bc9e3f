"""CP-SAT and metaheuristics, for comparison."""
