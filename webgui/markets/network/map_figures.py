"""This module gathers what the map and its tables show of one delivery."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias

from base.units import ONE, Price, Quantity, rounded
from markets import quarters
from markets.listing import Listing
from markets.models import MarketArea
from markets.network import queries
from markets.network.borders import Border, Network
from markets.network.hub_to_hub_queries import Delivery, market_areas
from markets.quarters import UNSET, Usage
from trading.models import Statistics
from webgui.markets.network.map_day_ahead import day_ahead_prices

State: TypeAlias = Literal["open", "full", "no capacity", "closed", "disabled"]

FLOW_UNIT: Quantity = ONE // 10
"""A mean flow is rounded to this."""


class BorderFigures(NamedTuple):
    """These figures are seen from `source`, the area that the flow leaves."""

    border: Border
    source: str
    target: str
    state: State
    flow: Quantity
    """This is the mean over the delivery's quarter hours."""
    varies: bool
    onward: Quantity | None
    back: Quantity | None
    """`onward` and `back` are available each way. They are None unless the border takes flow."""


class AreaFigures(NamedTuple):
    code: str
    name: str
    net_export: Quantity
    last: Price | None
    day_ahead: Price | None


def of_borders(network: Network, delivery: Delivery, now: datetime) -> list[BorderFigures]:
    by_quarter = queries.usages(quarters.covering(delivery.start, delivery.minutes)).values()
    still_open = {border.code for border in network.open_for(delivery.start, now)}
    found = []
    for code, border in network.borders.items():
        usages = [quarter.get(code, UNSET) for quarter in by_quarter]
        flows = [usage.flow for usage in usages]
        varies = len(set(flows)) > 1
        flow = rounded(sum(flows), len(flows) * FLOW_UNIT) * FLOW_UNIT if varies else flows[0]
        available: list[Quantity | None] = [None, None]
        if code in still_open:
            state = _open_state(usages, delivery.product.lot)
            available = [max(spare, 0) for spare in border.spare_in(by_quarter)]
        else:
            state = "closed" if border.is_enabled and network.is_enabled else "disabled"
        sides = list(zip((border.from_area, border.to_area), available, strict=True))
        (source, onward), (target, back) = reversed(sides) if flow < 0 else sides
        found.append(BorderFigures(border, source, target, state, abs(flow), varies, onward, back))
    return found


def of_areas(
    listing: Listing, network: Network, delivery: Delivery, borders: Sequence[BorderFigures], *, with_prices: bool
) -> list[AreaFigures]:
    exports = Counter[str]()
    for figures in borders:
        exports[figures.source] += figures.flow
        exports[figures.target] -= figures.flow
    last: dict[str, Price | None] = {}
    if with_prices and delivery.contract:
        last = dict(Statistics.objects.filter(contract=delivery.contract).values_list("market_area", "last"))
    day_ahead = day_ahead_prices(listing, delivery) if with_prices else {}
    names = dict(MarketArea.objects.values_list("code", "name"))
    return [
        AreaFigures(code, names[code], exports[code], last.get(code), day_ahead.get(code))
        for code in market_areas(listing, network, delivery.product)
    ]


def next_closing(borders: Sequence[BorderFigures], delivery: Delivery) -> datetime | None:
    """Give the instant at which the next border closes, which no event announces."""
    leads = [figures.border.closes_before for figures in borders if figures.onward is not None]
    return delivery.start - max(leads) if leads else None


def _open_state(usages: Sequence[Usage], lot: Quantity) -> State:
    """A border is full if, in any quarter hour, its flow leaves less than a lot in its own direction."""
    if any(usage.flow and usage.spare[usage.flow < 0] < lot for usage in usages):
        return "full"
    return "open" if any(min(usage.spare[way] for usage in usages) >= lot for way in (0, 1)) else "no capacity"
