"""Running the clearing of a session, and what it gives each reader."""
