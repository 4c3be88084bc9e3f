"""Running several methods on a suite of shops, and comparing the results."""
