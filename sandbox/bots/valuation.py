"""The bots value a quarter hour at its day-ahead price, moved by the news and by the power that has crossed since."""

from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import msgspec

from auctions.models import BookedFlow, Result, Session
from auctions.outcome import periods_in
from base.units import CENT, ONE, Price, Quantity
from journal.turn import Turn
from markets import quarters
from markets.network.borders import Network
from markets.network.capacities import Capacities
from markets.network.routing import Link
from sandbox.bots.model import fundamentals, news
from sandbox.bots.model.coupling import coupled
from sandbox.demo.auction import DAY_AHEAD
from sandbox.scenarios.scenario import Scenario

PRICE_PER_MW_EXPORTED = 5 * CENT
AREAS = list(fundamentals.AREAS)


class Value(NamedTuple):
    fair: dict[str, Price]
    own: dict[str, Price]
    """Each area would have this price if nothing more could cross its borders."""
    spare: dict[Link, Quantity]
    """This has only the directions in which power can still flow."""


class _DayAhead(NamedTuple):
    prices: list[Price]
    flows: dict[str, Quantity]


class Valuation:
    """A valuation caches the day-ahead results, so it holds only until another is published."""

    def __init__(self, scenario: Scenario, now: datetime) -> None:
        self.scenario = scenario
        self._prices: dict[tuple[str, int], Price] = {}
        self._flows: dict[int, dict[str, Quantity]] = {}
        self._day_ahead = lru_cache(maxsize=512)(self._day_ahead_of)
        published = Session.objects.filter(auction__name=DAY_AHEAD, state=Session.State.PUBLISHED)
        for session in published.filter(delivery_end__gt=now).order_by("id"):
            self._read(session)

    def of(self, turn: Turn, quarter: int) -> Value:
        scenario, (prices, flows), capacities = self.scenario, self._day_ahead(quarter), turn.live_state(Capacities)
        errors = news.forecast_errors(scenario, AREAS, quarter, minute_of(turn.now))
        own = {area: price + error for area, price, error in zip(AREAS, prices, errors, strict=True)}
        for area in AREAS if scenario.outages else ():
            own[area] += news.outage_premium(scenario, area, quarter, turn.now)
        network, (usages,) = turn.reference(Network), capacities.load(turn, range(quarter, quarter + 1))
        is_open, spare = network.open_for(quarters.start_of(quarter), turn.now), dict[Link, Quantity]()
        for border in network.borders.values():
            here, there, usage = border.from_area, border.to_area, usages.get(border.code)
            if usage and here in own and there in own:
                shift = (usage.flow - flows.get(border.code, 0)) * PRICE_PER_MW_EXPORTED // ONE
                own[here], own[there] = own[here] + shift, own[there] - shift
                if border in is_open:
                    spare[here, there], spare[there, here] = usage.spare
        spare = {link: left for link, left in spare.items() if left > 0}
        return Value(coupled(own, list(spare)), own, spare)

    def _day_ahead_of(self, quarter: int) -> _DayAhead:
        """Where no result has a price, as in Great Britain, the bots go by the price that they would have bid."""
        found = (self._prices.get((area, quarter)) for area in AREAS)
        prices = [
            fundamentals.power_price(self.scenario, area, quarter) if price is None else price
            for area, price in zip(AREAS, found, strict=True)
        ]
        return _DayAhead(prices, self._flows.get(quarter, {}))

    def _read(self, session: Session) -> None:
        outcome, zones = Result.objects.values_list("outcome", "zones").get(session=session)
        periods = session.periods
        for level, period, price, _ in map(msgspec.structs.astuple, periods_in(outcome)):
            for quarter in _quarters(*periods[period - 1]) if price is not None else ():
                self._prices[zones.get(level, level), quarter] = price
        booked = BookedFlow.objects.filter(session=session).values_list("interconnector", "start", "end", "flow")
        for border, start, end, flow in booked:
            for quarter in _quarters(start, end):
                self._flows.setdefault(quarter, {})[border] = flow


def minute_of(instant: datetime) -> int:
    """Count the minutes since 1970."""
    return int(instant.timestamp()) // 60


def _quarters(start: datetime, end: datetime) -> range:
    return range(quarters.number_of(start), quarters.number_of(end))
