"""The simulator: packed arrays, timing, steps, rules, and Gymnasium."""
