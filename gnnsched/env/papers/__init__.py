"""A released import path. The papers are in `gnnsched.papers`."""
