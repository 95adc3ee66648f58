"""The continuous market: books, orders, trades and the order gateway."""
