"""Times that people type."""

from datetime import datetime

from gnnsched.shop.model import Shop


def parse_time(text: str, shop: Shop) -> float:
    try:
        return float(text)
    except ValueError:
        return shop.clock.time(datetime.fromisoformat(text))
