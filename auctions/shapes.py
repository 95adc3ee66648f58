"""Sessions as clients see them."""

from datetime import datetime

import msgspec

from auctions import models
from base.units import price_text, quantity_text


class DeliveryPeriod(msgspec.Struct):
    number: int
    start: datetime
    end: datetime


class AuctionSession(msgspec.Struct):
    id: int
    auction: str
    state: str
    opens_at: datetime
    closes_at: datetime
    currency: str
    time_zone: str
    min_price: str
    max_price: str
    price_tick: str
    volume_tick: str
    price_rule: str
    periods: list[DeliveryPeriod]


def show_session(row: models.Session) -> AuctionSession:
    return AuctionSession(
        id=row.id,
        auction=row.auction.name,
        state=row.state,
        opens_at=row.opens_at,
        closes_at=row.closes_at,
        currency=row.currency,
        time_zone=row.time_zone,
        min_price=price_text(row.min_price),
        max_price=price_text(row.max_price),
        price_tick=price_text(row.price_tick),
        volume_tick=quantity_text(row.volume_tick),
        price_rule=row.price_rule,
        periods=[DeliveryPeriod(number, *period) for number, period in enumerate(row.periods, 1)],
    )
