"""A released import path."""

from gnnsched.papers.own_parts import Features, Priority, Queue, dispatch  # noqa: F401
