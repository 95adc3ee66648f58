"""Areas, products, contracts, halts, and who may trade what."""
