"""Orders, trades and order books are pure data structures here, with no Django and no clock."""
