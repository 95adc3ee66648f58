"""Each detector is a pure function of one book's trades, oldest first, and of the thresholds."""
