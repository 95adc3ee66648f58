"""Every change to auctions, their sessions and their orders."""
