"""A scenario says how a sandbox's days go: the seed, the weather, the prices, and what goes wrong."""
