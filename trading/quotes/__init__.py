"""A quote is a bid and an ask of one balancing group in one book. Its sides are orders of the type QUOTE."""
