"""Logging in: passwords, invitations, lock-out, the second factor and API tokens."""
