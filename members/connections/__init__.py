"""Who is logged in on which connection, and what becomes of their orders when one is lost."""
