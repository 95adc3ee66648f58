"""These pages show a member's positions, one delivery day at a time."""
