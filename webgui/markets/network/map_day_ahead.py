"""This module finds the day-ahead price that an auction has published for a delivery in each market area."""

from datetime import timedelta

import msgspec

from auctions.models import Result, Session
from auctions.outcome import PeriodResult
from base.clock import trading_day
from base.units import Price, rounded
from markets.listing import Listing
from markets.network.hub_to_hub_queries import Delivery

MINUTE = timedelta(minutes=1)


class _Prices(msgspec.Struct):
    """This reads the prices of an `Outcome`, and skips its many curves."""

    periods: list[PeriodResult]


def day_ahead_prices(listing: Listing, delivery: Delivery) -> dict[str, Price]:
    """Of several auctions, the first on the last day before the delivery's counts, as later ones are intraday."""
    sessions = Session.objects.filter(
        state=Session.State.PUBLISHED,
        currency=delivery.product.currency,
        result__commodity=delivery.product.commodity,
        delivery_start__lte=delivery.start,
        delivery_end__gte=delivery.start + delivery.minutes * MINUTE,
    )
    earlier = [session for session in sessions if trading_day(session.auction_at) < trading_day(delivery.start)]
    prices: dict[str, Price] = {}
    for session in sorted(earlier, key=lambda each: (-trading_day(each.auction_at).toordinal(), each.auction_at)):
        prices = _prices_in(session, listing, delivery) | prices
    return prices


def _prices_in(session: Session, listing: Listing, delivery: Delivery) -> dict[str, Price]:
    """Give the mean over the delivery, for each level that has a price in all of it."""
    end = delivery.start + delivery.minutes * MINUTE
    overlaps = ((min(end, last) - max(delivery.start, first)) // MINUTE for first, last in session.periods)
    minutes = {period: overlap for period, overlap in enumerate(overlaps, 1) if overlap > 0}
    areas, outcome = Result.objects.values_list("areas", "outcome").get(session=session)
    periods = msgspec.json.decode(outcome, type=_Prices).periods
    priced = {(row.level, row.period): row.price for row in periods if row.period in minutes and row.price is not None}
    return {
        listing.areas[area].market_area: rounded(
            sum(priced[level, period] * weight for period, weight in minutes.items()), delivery.minutes
        )
        for level, area in sorted(areas.items(), reverse=True)
        if area in listing.areas and all((level, period) in priced for period in minutes)
    }
