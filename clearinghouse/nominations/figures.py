"""This module works out an area's schedule for a delivery day from the positions."""

from collections import defaultdict
from datetime import datetime, time, timedelta

from django.conf import settings

from base.days import in_utc
from base.units import Quantity, quantity_text
from clearinghouse.nominations.queries import Key
from clearinghouse.nominations.schemas import MissingEic, NominatedFigures, NominatedGroup
from markets import gas
from markets.kinds import POWER
from markets.models import DeliveryArea, Product
from members.models import BalancingGroup, ExchangeIdentity
from risk.models import Position
from risk.positions.holdings import QUARTER
from risk.positions.queries import quarters

EXCHANGE = "EXCHANGE"
"""This code stands for the exchange while it has no EIC."""


def figures_of(key: Key) -> NominatedFigures:
    """Call this in a snapshot. A group whose trades were all undone stays, with zeros, so that it is seen to change."""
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
    total = [quantity_text(sum(net[n] for net in nets.values())) for n in range(count)]
    return NominatedFigures(*key, zone, start, end, area.eic, exchange.eic, missing, groups, total)


def _delivery_day(key: Key, market_area: str) -> tuple[str, datetime, datetime]:
    """Give the day's zone and bounds. All areas of a market area get the same, so that their schedules add up."""
    following = key.day + timedelta(days=1)
    if key.commodity == "gas":
        return gas.zone_of(market_area), gas.day_start(key.day), gas.day_start(following)
    products = Product.objects.filter(kind=POWER, areas__market_area=market_area)
    zones = set(products.values_list("time_zone", flat=True))
    zone = zones.pop() if len(zones) == 1 else settings.TIME_ZONE
    return zone, in_utc(datetime.combine(key.day, time()), zone), in_utc(datetime.combine(following, time()), zone)
