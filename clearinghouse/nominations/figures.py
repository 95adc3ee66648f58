"""This module works out an area's schedule for a delivery day from the positions and the flows."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, time, timedelta

from django.conf import settings
from django.db.models import Q

from base.days import in_utc
from base.units import Quantity, quantity_text
from clearinghouse.nominations.queries import Key
from clearinghouse.nominations.schemas import MissingEic, NominatedBorder, NominatedFigures, NominatedGroup
from markets import gas
from markets.kinds import POWER
from markets.models import Capacity, DeliveryArea, Interconnector, Product
from members.models import BalancingGroup, ExchangeIdentity
from risk.models import Position
from risk.positions.holdings import QUARTER
from risk.positions.queries import quarters

EXCHANGE = "EXCHANGE"
"""This code stands for the exchange while it has no EIC."""


def figures_of(key: Key, *, nominated: Collection[str] = ()) -> NominatedFigures:
    """Call this in a snapshot. A group whose trades were all undone stays, with zeros, so that it is seen to change.

    So do the interconnectors that were `nominated` before.
    """
    area, exchange = DeliveryArea.objects.get(code=key.area), ExchangeIdentity.current()
    zone, start, end = _delivery_day(key, area.market_area_id)
    count = (end - start) // QUARTER
    nets: dict[str, list[Quantity]] = defaultdict(lambda: [0] * count)
    for quarter in quarters(Position.objects.filter(area=key.area, commodity=key.commodity), start=start, end=end):
        nets[quarter.account.group][(quarter.start - start) // QUARTER] += quarter.totals.net

    eics = dict(BalancingGroup.objects.values_list("code", "eic"))
    groups = [NominatedGroup(code, eics[code], [*map(quantity_text, net)]) for code, net in sorted(nets.items())]
    missing = [] if exchange.eic else [MissingEic("exchange", EXCHANGE)]
    missing += [] if area.eic else [MissingEic("delivery_area", area.code)]
    missing += [MissingEic("balancing_group", group.balancing_group) for group in groups if not group.eic]
    borders = _borders(area.market_area_id, start, end, nominated) if key.commodity == POWER else []
    ends = {each.market_area: each.market_area_eic for each in borders}
    ends |= {each.neighbour: each.neighbour_eic for each in borders}
    missing += [MissingEic("market_area", code) for code, eic in ends.items() if not eic]
    total = [quantity_text(sum(net[n] for net in nets.values())) for n in range(count)]
    return NominatedFigures(*key, zone, start, end, area.eic, exchange.eic, missing, groups, total, borders)


def _borders(market_area: str, start: datetime, end: datetime, nominated: Collection[str]) -> list[NominatedBorder]:
    """A deleted interconnector counts too, as the flows that it was given still stand."""
    own = Interconnector.objects.filter(Q(from_area=market_area) | Q(to_area=market_area))
    flows: dict[str, list[Quantity]] = defaultdict(lambda: [0] * ((end - start) // QUARTER))
    rows = Capacity.objects.filter(start__gte=start, start__lt=end, interconnector__in=own).exclude(flow=0)
    for code, at, flow in rows.values_list("interconnector", "start", "flow"):
        flows[code][(at - start) // QUARTER] = flow
    borders = []
    for row in own.filter(code__in={*flows, *nominated}).select_related("from_area", "to_area"):
        is_inward = row.to_area_id == market_area
        here, there = (row.to_area, row.from_area) if is_inward else (row.from_area, row.to_area)
        imports = [quantity_text(flow if is_inward else -flow) for flow in flows[row.code]]
        borders.append(NominatedBorder(row.code, here.code, here.eic, there.code, there.eic, imports))
    return sorted(borders, key=lambda border: (border.neighbour, border.interconnector))


def _delivery_day(key: Key, market_area: str) -> tuple[str, datetime, datetime]:
    """Give the day's zone and bounds. All areas of a market area get the same, so that their schedules add up."""
    following = key.day + timedelta(days=1)
    if key.commodity == "gas":
        return gas.zone_of(market_area), gas.day_start(key.day), gas.day_start(following)
    products = Product.objects.filter(kind=POWER, areas__market_area=market_area)
    zones = set(products.values_list("time_zone", flat=True))
    zone = zones.pop() if len(zones) == 1 else settings.TIME_ZONE
    return zone, in_utc(datetime.combine(key.day, time()), zone), in_utc(datetime.combine(following, time()), zone)
