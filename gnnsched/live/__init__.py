"""A running shop: the `Dispatcher`, and `simulate`."""
