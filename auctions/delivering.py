"""A level with a delivery area takes new bids only for a balancing group that can deliver there now."""

from collections.abc import Mapping

from auctions.models import BiddingLevel, Portfolio
from members.models import State


def obstacles(places: Mapping[str, Mapping[str, BiddingLevel]]) -> dict[tuple[str, str], str]:
    """Take each portfolio's levels, and say why for each portfolio and level that can take no bid."""
    areas = {
        (portfolio, name): level.delivery_area_id
        for portfolio, levels in places.items()
        for name, level in levels.items()
        if level.delivery_area_id
    }
    rows = Portfolio.objects.filter(name__in={portfolio for portfolio, _ in areas})
    groups = {row.name: row.balancing_group for row in rows.select_related("balancing_group")}
    reached = set(rows.values_list("name", "balancing_group__areas"))
    found = {}
    for (portfolio, level), area in areas.items():
        if not (group := groups[portfolio]):
            found[portfolio, level] = "it has no balancing group"
        elif group.state != State.ACTIVE:
            found[portfolio, level] = f"its balancing group {group.code} is {group.state}"
        elif (portfolio, area) not in reached:
            found[portfolio, level] = f"its balancing group {group.code} does not have delivery area {area}"
    return found
