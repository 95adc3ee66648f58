"""Every version of every order: how it is recorded and read."""
