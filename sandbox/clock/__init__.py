"""A sandbox's clock stands still, runs at any speed, or advances on request."""
