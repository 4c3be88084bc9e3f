"""A released import path."""

from gnnsched.agents.data.generated_shops import GeneratedShops, ShopData  # noqa: F401
