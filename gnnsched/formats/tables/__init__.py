"""What the rows of a table mean: shops and plans from sheets, and as sheets to write."""
