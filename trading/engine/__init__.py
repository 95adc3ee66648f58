"""The engine matches orders, charges them to the limits, and stores and publishes orders and trades.

An order is checked against its member's limits in `limits.py`, and matched in `matching.py`. `cash.py` reserves its
value and charges its trades. `order_store.py` and `trade_store.py` store each revision and publish its events.
"""
