"""Reference data: the rules for changing it, its REST routes and its files."""
