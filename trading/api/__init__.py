"""These REST routes read orders, books, cash and messages. Order commands go through `gateway/`."""
