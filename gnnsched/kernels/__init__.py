"""Compiling and its cache, random streams and vector helpers. Nothing here knows of shops."""
