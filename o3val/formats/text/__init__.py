"""Tables of numbers: from lines of text to a grid, and from a grid to samples or a mean."""
