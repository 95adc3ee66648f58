"""These rules keep a coupled auction fit for the network: its terms, and one bidding level for each market area."""

from collections.abc import Mapping
from datetime import datetime

from auctions import coupling, deliveries
from auctions.models import Auction, BiddingLevel
from auctions.setup import queries, refusals
from auctions.setup.schemas import NewAuction
from base.errors import Findings
from markets.kinds import POWER
from markets.models import DeliveryArea

_SWITCH = "is_coupled"


def check_auction(row: Auction, old: NewAuction | None, now: datetime) -> None:
    """Check an auction that is about to be saved. A term that stays as it was is a fault of the switch."""
    if not row.is_coupled:
        return
    findings, is_switched_on = Findings(), old is not None and not old.is_coupled
    needs = dict(coupling.obstacles(deliveries.new_session(row, row.schedule.day_of(now))))
    if row.commodity != POWER:
        needs["commodity"] = "the commodity power"
    for field, need in needs.items():
        stays = is_switched_on and getattr(old, field) == getattr(row, field)
        findings.note(refusals.CANNOT_COUPLE(field=_SWITCH if stays else field, need=need))
    findings.refuse_any()
    if is_switched_on:
        for session in deliveries.opened(row, now):
            for _, need in coupling.obstacles(session) if session.state in queries.UNFINISHED else ():
                raise refusals.SESSION_CANNOT_COUPLE(field=_SWITCH, need=need, session=session.title)
        _check_areas(row, _areas_of_levels(row), _market_areas(), field=_SWITCH)


def check_level(row: BiddingLevel) -> None:
    """Check the delivery area of a level that is about to be saved. That area must exist."""
    if row.auction.is_coupled:
        areas = [*_areas_of_levels(row.auction, but=row.id), (row.name, row.delivery_area_id)]
        _check_areas(row.auction, areas, _market_areas(), field="delivery_area")


def check_area_may_move(area: str, market_areas: Mapping[str, str]) -> None:
    """`market_areas` has the market area of each delivery area, as it would be after the move."""
    for auction in Auction.objects.filter(is_coupled=True, levels__delivery_area=area).order_by("name"):
        _check_areas(auction, _areas_of_levels(auction), market_areas, field="market_area")


def _areas_of_levels(auction: Auction, *, but: int | None = None) -> list[tuple[str, str | None]]:
    return list(auction.levels.exclude(id=but or 0).order_by("id").values_list("name", "delivery_area"))


def _market_areas() -> dict[str, str]:
    return dict(DeliveryArea.objects.values_list("code", "market_area"))


def _check_areas(
    auction: Auction, areas: list[tuple[str, str | None]], market_areas: Mapping[str, str], *, field: str
) -> None:
    taken: dict[str, str] = {}
    for level, area in areas:
        if area is None:
            raise refusals.LEVEL_NEEDS_AREA(field=field, auction=auction.name, level=level)
        if other := taken.get(market_area := market_areas[area]):
            raise refusals.LEVELS_SHARE_AREA(
                field=field, auction=auction.name, level=level, other=other, area=market_area
            )
        taken[market_area] = level
