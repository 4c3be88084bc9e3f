"""The four rule-based papers' features, rules and rewards, as a thin layer on the simulator."""
