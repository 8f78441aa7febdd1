"""From readings to days: the grid, gaps and bad readings."""
