"""These modules check and prepare a database before a process uses it."""
