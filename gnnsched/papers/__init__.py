"""The rule-based papers: one module each, with its shops, features, rules and reward."""
