"""The demo exchange and its bots."""
