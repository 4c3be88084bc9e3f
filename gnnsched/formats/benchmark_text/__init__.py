"""Benchmark text: bare numbers, in the layouts that researchers pass around."""
