"""What operators set up: auctions, bidding levels, portfolios and quantity limits."""
