"""The auctions as a trader sees them."""
