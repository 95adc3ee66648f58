"""These modules decide who is told what about orders and trades."""
