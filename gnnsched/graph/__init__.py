"""The disjunctive graph: the networks' named features, PyG data and networkx."""
