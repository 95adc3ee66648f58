"""Members, balancing groups, users, roles, tokens and login."""
