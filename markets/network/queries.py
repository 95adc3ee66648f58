"""This module reads capacities and flows from the tables."""

from collections.abc import Collection
from datetime import datetime

from markets import quarters
from markets.models import Capacity
from markets.network.borders import Network, available_in
from markets.network.routing import Available
from markets.quarters import Usage


def usages(span: range, codes: Collection[str] | None = None) -> dict[int, dict[str, Usage]]:
    """Give each of these quarter hours, with the figures of all or these interconnectors, if they have any."""
    found: dict[int, dict[str, Usage]] = {quarter: {} for quarter in span}
    rows = Capacity.objects.filter(start__gte=quarters.start_of(span.start), start__lt=quarters.start_of(span.stop))
    if codes is not None:
        rows = rows.filter(interconnector__in=codes)
    for start, code, *figures in rows.values_list("start", "interconnector", *Usage._fields):
        found[quarters.number_of(start)][code] = Usage(*figures)
    return found


def available(network: Network, start: datetime, minutes: int, *, now: datetime) -> Available:
    """Give what a delivery can use now, over the borders that are open for it."""
    borders = network.open_for(start, now)
    return available_in(borders, list(usages(quarters.covering(start, minutes)).values())) if borders else {}
