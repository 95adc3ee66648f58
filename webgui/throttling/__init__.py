"""The pages of order throttling."""
