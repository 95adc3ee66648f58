"""The pages where operators set up auctions, portfolios and quantity limits."""
