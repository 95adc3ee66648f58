"""Sends a recorded order flow to a running exchange, as any client of its API would."""
