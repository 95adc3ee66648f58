"""A coupled result's page shows one border at a time: its flows, their income, and the capacity that is left."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from auctions import coupling
from auctions.outcome import FlowResult
from auctions.results.cleared import Side
from auctions.results.flows import income_of
from auctions.results.queries import Seen
from base.units import Cash, Price, Quantity
from markets.network.borders import Network
from webgui.auctions.results import charts, parts


class Row(NamedTuple):
    """A row is one period of a border. Each pair is for the chosen level first, and then for its neighbour."""

    period: int
    delivery: str
    prices: list[Price | None]
    exports: list[Quantity]
    income: Cash
    left: list[Quantity] | None
    """This is what each can still export now, or could once the result is published. It is None if that has closed."""


def net_imports(seen: Seen, level: str) -> Counter[int]:
    """Give a level's net import by period."""
    found = Counter[int]()
    for each in seen.outcome.flows:
        found[each.period] += each.flow * ((each.target == level) - (each.source == level))
    return found


def shifted(side: Side | None, volume: Quantity) -> Side | None:
    """Add a volume at any price, such as an import to the supply, so that a level's two curves meet at its price."""
    return side and Side(side.members, side.blocks + volume, [(price, total + volume) for price, total in side.steps])


def border_card(
    seen: Seen, level: str, asked: str, *, network: Network, now: datetime, url: Callable[..., str]
) -> dict[str, Any] | None:
    """Describe the level's border with the neighbour that is asked for, or else the one that carries most."""
    borders: dict[str, list[FlowResult]] = {}
    for each in seen.outcome.flows:
        if level in (each.source, each.target):
            borders.setdefault(each.target if each.source == level else each.source, []).append(each)
    if not borders:
        return None
    other = asked if asked in borders else max(borders, key=lambda name: sum(each.flow for each in borders[name]))
    rows = _rows(seen, (level, other), borders[other], network, now)
    return {
        "other": other,
        "neighbours": [(name, f"{url(border=name)}#flows") for name in sorted(borders)],
        "chart": charts.flows([row.exports[0] - row.exports[1] for row in rows], level, other),
        "rows": rows,
        "income": income_of(borders[other]),
    }


def _rows(seen: Seen, ends: tuple[str, str], flows: list[FlowResult], network: Network, now: datetime) -> list[Row]:
    session, link = seen.session, (seen.row.zones[ends[0]], seen.row.zones[ends[1]])
    prices = {(each.level, each.period): each.price for each in seen.outcome.periods}
    sent = {(each.source, each.period): each for each in flows}
    available = coupling.available(session, network, now)
    rows = []
    for number, (period, links) in enumerate(zip(session.periods, available, strict=True), 1):
        both = [sent.get((end, number)) for end in ends]
        exports = [each.flow if each else 0 for each in both]
        unbooked = 0 if seen.row.published_at else exports[0] - exports[1]
        left = [max(links[link] - unbooked, 0), max(links[link[::-1]] + unbooked, 0)] if link in links else None
        income = sum(each.congestion_income for each in both if each)
        rows.append(
            Row(number, parts.span(session, *period), [prices[end, number] for end in ends], exports, income, left)
        )
    return rows
