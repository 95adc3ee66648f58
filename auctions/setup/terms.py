"""The rules that an auction's terms and schedule must meet."""

import re
from datetime import datetime
from functools import cache
from zoneinfo import available_timezones

from msgspec.structs import asdict

from auctions.bids import MAX_PERIODS
from auctions.models import Auction
from auctions.setup.schemas import AMOUNTS, NewAuction
from base.errors import INVALID_FIELD, Findings
from base.text import shortened
from base.units import ONE, price_text
from base.wire import WEEKDAYS
from markets.schedule import PERIODS_MINUTES
from messages.refusals import PRICES_REVERSED, UNKNOWN_TIME_ZONE
from risk.models import RiskSet
from risk.policy import PREDEFINED_NAME
from risk.refusals import UNKNOWN_RISK_SET

MAX_AMOUNT = 1_000_000
"""The largest volume, and the largest price in either direction."""
FINEST_PRICE = ONE // 10_000
FINEST_VOLUME = ONE // 1_000
BOUNDS = {
    "period_count": (1, MAX_PERIODS),
    "opens_days_before": (1, 31),
    "delivery_days_after": (0, 31),
    "time_limit_seconds": (1, 3_600),
}

_time_zones = cache(available_timezones)


def set_terms(row: Auction, sent: NewAuction, now: datetime) -> None:
    """Set the sent values on the row without saving it. Refuse with a fault for each field that breaks a rule."""

    def demand(is_met: object, field: str, cause: str) -> bool:
        if not is_met:
            findings.note(INVALID_FIELD(field=field, cause=cause))
        return bool(is_met)

    findings = Findings()
    values = asdict(sent) | {name: getattr(sent, name).millionths for name in AMOUNTS}
    values["weekdays"] = "".join(str(number) for number, day in enumerate(WEEKDAYS) if day in sent.weekdays)
    values["risk_set"] = None
    if sent.risk_set not in (None, PREDEFINED_NAME):
        values["risk_set"] = RiskSet.objects.filter(name=sent.risk_set).first()
        if not values["risk_set"]:
            findings.note(UNKNOWN_RISK_SET(field="risk_set", name=shortened(str(sent.risk_set))))
    for name in NewAuction.__struct_fields__:
        setattr(row, name, values[name])

    demand(re.fullmatch("[A-Z]{3}", row.currency), "currency", "must be three capital letters, such as EUR")
    if row.time_zone not in _time_zones():
        findings.note(UNKNOWN_TIME_ZONE(field="time_zone"))
    lengths = ", ".join(map(str, PERIODS_MINUTES))
    demand(row.period_minutes in PERIODS_MINUTES, "period_minutes", f"must be one of {lengths}")
    demand(row.weekdays, "weekdays", "must name at least one day")
    for name, (low, high) in BOUNDS.items():
        demand(low <= values[name] <= high, name, f"must be between {low} and {high:,}")
    for name in ("closes_time", "delivery_time"):
        demand(not (values[name].second or values[name].microsecond), name, "must be a whole minute")
    cause = f"must be no later than the delivery's start, {row.delivery_time:%H:%M}, which is on the same day"
    demand(row.delivery_days_after or row.closes_time <= row.delivery_time, "closes_time", cause)
    if not findings:
        most = row.schedule.most_periods(now.date())
        cause = f"gives {most:,} periods when the clocks go back, and a session has at most {MAX_PERIODS}"
        demand(most <= MAX_PERIODS, "period_count", cause)

    cause = f"must be above 0 and at most {MAX_AMOUNT:,}, with at most"
    demand(is_step(values["volume_tick"], FINEST_VOLUME), "volume_tick", f"{cause} three decimals")
    has_tick = demand(is_step(values["price_tick"], FINEST_PRICE), "price_tick", f"{cause} four decimals")
    tick = row.price_tick if has_tick else FINEST_PRICE
    for name in ("min_price", "max_price"):
        price = values[name]
        demand(price is not None and price % tick == 0, name, f"must be a multiple of the tick, {price_text(tick)}")
        demand(abs(price or 0) <= MAX_AMOUNT * ONE, name, f"must be within ±{MAX_AMOUNT:,}")
    if sent.max_price.number <= sent.min_price.number:
        findings.note(PRICES_REVERSED(field="max_price"))
    findings.refuse_any()


def is_step(amount: int | None, finest: int) -> bool:
    return amount is not None and 0 < amount <= MAX_AMOUNT * ONE and amount % finest == 0
