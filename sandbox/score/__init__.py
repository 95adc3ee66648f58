"""A score says how well a member has traded in a sandbox."""
