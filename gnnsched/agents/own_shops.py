"""A released import path."""

from gnnsched.agents.data.shop_variations import ShopVariations  # noqa: F401
