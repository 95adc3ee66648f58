"""The usual kinds of auction, to start a new one from."""

from datetime import time

from base.wire import WEEKDAYS

HOURS: dict[str, object] = {
    "commodity": "power",
    "currency": "EUR",
    "time_zone": "Europe/Berlin",
    "period_minutes": 60,
    "period_count": 24,
    "min_price": "-500.00",
    "max_price": "4000.00",
    "price_tick": "0.01",
    "volume_tick": "0.1",
    "price_rule": "marginal",
    "weekdays": WEEKDAYS,
    "closes_time": time(12),
    "opens_days_before": 1,
    "delivery_days_after": 1,
    "delivery_time": time(0),
}
QUARTERS = HOURS | {"period_minutes": 15, "period_count": 96}
WEEKLY = HOURS | {
    "currency": "GBP",
    "time_zone": "Europe/London",
    "period_minutes": 240,
    "period_count": 42,
    "min_price": "0.00",
    "max_price": "20.00",
    "price_rule": "lowest_cost",
    "weekdays": ("FRI",),
    "closes_time": time(9, 30),
    "opens_days_before": 7,
    "delivery_days_after": 0,
    "delivery_time": time(23),
}
