"""This page shows the health of the exchange's processes."""
