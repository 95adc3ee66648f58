"""The lists and pages of orders and trades."""
