"""Maps: launching rays over a grid of cells, and the result."""
