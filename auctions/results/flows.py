"""This module books a coupled result's flows on the interconnectors as it is published, and adds up their income."""

from collections import Counter, defaultdict
from datetime import datetime

import msgspec

from auctions import coupling
from auctions.models import BookedFlow, Result, Session
from auctions.outcome import FlowResult
from base.units import Cash, Quantity, quantity_text
from journal.table import Table
from journal.turn import Turn
from markets.network.borders import Network
from markets.network.capacities import Capacities
from markets.network.routing import Link

BOOKED = Table(BookedFlow, ("session_id", "interconnector_id", "start", "end", "flow"))


class _Crossings(msgspec.Struct):
    """This is the one field of a stored `Outcome` that is needed here. The others take much longer to decode."""

    flows: list[FlowResult] = []


class ResultFlows:
    """These are the flows of a session's result. Those of a session that is not coupled are empty, and always fit."""

    def __init__(self, session: Session, result: Result) -> None:
        self._session, self._zones = session, result.zones
        self._periods = defaultdict[int, dict[Link, Quantity]](dict)
        for each in _flows_in(result.outcome) if result.zones else ():
            if each.flow:
                self._periods[each.period - 1][self._zones[each.source], self._zones[each.target]] = each.flow

    def misfit(self, turn: Turn) -> str | None:
        """Say why the flows cannot be booked now, as the end of a sentence, or give None if they can."""
        if not self._periods:
            return None
        if not self._session.auction.is_coupled:
            return "its auction is no longer coupled"
        for level, area in coupling.zones_of_levels(self._session.auction).items():
            if self._zones.get(level, area) != area:
                return f"bidding level {level} now delivers in market area {area}"
        network, periods = turn.reference(Network), self._session.periods
        capacities, spans = self._loaded(turn)
        for period, flows in sorted(self._periods.items()):
            open_borders = {border.code for border in network.open_for(periods[period][0], turn.now)}
            for link in flows:
                if link not in network.between or network.between[link].code not in open_borders:
                    return f"the border from {link[0]} to {link[1]} is not open for period {period + 1}"
            for code, excess in capacities.excess(turn, network.signed(flows), spans[period]).items():
                return f"its flow in period {period + 1} would pass the limit of {code} by {quantity_text(excess)} MW"
        return None

    def book(self, turn: Turn) -> None:
        """Add the flows to the interconnectors, so that the continuous market gets what is left."""
        if not self._periods:
            return
        network, periods, rows = turn.reference(Network), self._session.periods, list[tuple[object, ...]]()
        capacities, spans = self._loaded(turn)
        for period, flows in sorted(self._periods.items()):
            signed = network.signed(flows)
            capacities.add_flows(turn, signed, spans[period])
            rows += [(self._session.id, code, *periods[period], flow) for code, flow in signed.items()]
        BOOKED.write(rows)

    def _loaded(self, turn: Turn) -> tuple[Capacities, list[range]]:
        """Read the whole delivery's capacities in one query, and give them with each period's quarter hours."""
        capacities, spans = turn.live_state(Capacities), coupling.spans_of(self._session)
        capacities.load(turn, range(spans[0].start, spans[-1].stop))
        return capacities, spans


def congestion_income(start: datetime, end: datetime) -> Counter[str]:
    """Give the congestion income of the results that were published in that time, by currency."""
    found = Counter[str]()
    rows = Result.objects.filter(published_at__gte=start, published_at__lt=end).exclude(zones={})
    for currency, outcome in rows.values_list("session__currency", "outcome").iterator(1):
        found[currency] += income_of(_flows_in(outcome))
    return found


def income_of(flows: list[FlowResult]) -> Cash:
    return sum(each.congestion_income for each in flows)


def _flows_in(outcome: str) -> list[FlowResult]:
    return msgspec.json.decode(outcome, type=_Crossings).flows
