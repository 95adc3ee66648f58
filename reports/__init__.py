"""Daily reports: making and storing them, their files, and who is told."""
