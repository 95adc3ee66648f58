"""EPEX SPOT's order history: reading it, placing it on open contracts, and playing it."""
