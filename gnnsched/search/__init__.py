"""Decoding of the policy, and local search."""
