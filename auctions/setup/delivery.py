"""These rules keep the set-up such that each execution in a delivery area has a balancing group with that area.

A bid stands until its session is published or cancelled, also if its portfolio has lost the level meanwhile.
"""

from collections.abc import Collection

from auctions.models import Auction, BiddingLevel, BlockOrder, LinearOrder, Portfolio
from auctions.queries import find_session
from auctions.setup import queries, refusals
from markets.models import DeliveryArea
from markets.refusals import UNKNOWN_AREA
from members.models import NOT_DELETED, BalancingGroup

_IN_AN_AREA = {"level__delivery_area__isnull": False}


def check_level(row: BiddingLevel, *, old_area: str | None) -> None:
    """Check the delivery area of a level that is about to be saved."""
    area, field = row.delivery_area_id, "delivery_area"
    if area == old_area:
        return
    if area and not DeliveryArea.objects.filter(NOT_DELETED, code=area).exists():
        raise UNKNOWN_AREA(field=field, area=area)
    if row.pk is None:
        return
    if old_area:
        _forbid_bids(field, f"They were made for delivery in {old_area}", level=row)
    if area:
        if ungrouped := row.portfolios.filter(balancing_group=None).order_by("name").first():
            raise refusals.GROUP_NEEDED(field=field, level=_title(row), area=area, portfolio=ungrouped.name)
        unfit = Portfolio.objects.exclude(balancing_group__areas=area)
        _forbid_bids(field, f"They need a balancing group that has {area}", level=row, portfolio__in=unfit)


def check_portfolio(name: str, member: str, level_ids: Collection[int], *, group: str | None, old: str | None) -> None:
    """Check the balancing group of a portfolio that is about to be saved with these levels."""
    field = "balancing_group"
    if group and not BalancingGroup.objects.filter(NOT_DELETED, code=group, member=member).exists():
        raise refusals.NOT_OWN_GROUP(field=field, group=group, member=member)
    delivering = queries.levels().filter(id__in=level_ids, delivery_area__isnull=False)
    if not group and (level := delivering.order_by("id").first()):
        raise refusals.GROUP_NEEDED(field=field, level=_title(level), area=level.delivery_area_id, portfolio=name)
    if old and group != old:
        lacking = DeliveryArea.objects.exclude(balancing_groups=group) if group else DeliveryArea.objects.all()
        cause = "They need a balancing group that has the level's delivery area"
        _forbid_bids(field, cause, portfolio=name, level__delivery_area__in=lacking)


def check_commodity_may_change(row: Auction) -> None:
    _forbid_bids("commodity", "They were made for another commodity", level__auction=row, **_IN_AN_AREA)


def check_group_may_lose(group: str, area: str) -> None:
    cause = f"They need balancing group {group} to have {area}"
    _forbid_bids("areas", cause, portfolio__balancing_group=group, level__delivery_area=area)


def check_group_may_go(group: str) -> None:
    _forbid_bids(None, f"They need balancing group {group}", portfolio__balancing_group=group, **_IN_AN_AREA)


def check_area_may_go(area: str) -> None:
    if level := queries.levels().filter(delivery_area=area).order_by("id").first():
        raise refusals.AREA_HAS_LEVEL(area=area, level=_title(level))


def _forbid_bids(field: str | None, cause: str, **filters: object) -> None:
    for model in (LinearOrder, BlockOrder):
        standing = model.objects.filter(session__state__in=queries.UNFINISHED, **filters)
        for session, portfolio, level in standing.values_list("session", "portfolio", "level__name")[:1]:
            title = find_session(session).title
            raise refusals.BIDS_STAND(field=field, portfolio=portfolio, level=level, session=title, cause=cause)


def _title(level: BiddingLevel) -> str:
    return f"{level.name} of {level.auction.name}"
