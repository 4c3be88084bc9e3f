"""Compiling and its cache, random streams and vector helpers. Nothing here knows of shops."""

from gnnsched.kernels import compiling, interrupts  # noqa: F401

interrupts.defer_interrupts()  # After the clock's listener, which must see every compilation end.
