"""What the value-based agents are made of. Nothing here needs Lightning, so `solve` can learn without it."""
