"""These modules explain a member's cash, and what the limits would say to an order."""
