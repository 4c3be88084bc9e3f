"""A released import path."""

from gnnsched.graph.disjunctive import critical_path, disjunctive_graph, fixed_arcs  # noqa: F401
