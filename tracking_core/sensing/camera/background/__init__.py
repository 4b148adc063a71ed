"""Background subtraction in images."""
