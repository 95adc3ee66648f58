"""Areas, products, contracts, and who may trade what."""
