"""These modules hold an auction's bids and executions against the members' cash limits."""
