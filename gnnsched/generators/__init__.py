"""Seeded distributions of shops."""
