"""A reset takes a sandbox back to its first start."""
