"""These modules keep and read the earlier revisions of orders and trades."""
