"""A released import path."""

from gnnsched.agents.data.paper_settings import PaperShops  # noqa: F401
