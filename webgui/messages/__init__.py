"""These pages show messages, and let an operator send one."""
