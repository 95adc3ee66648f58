"""These queries say which areas and revisions a caller may read."""

import zlib
from datetime import date
from typing import NamedTuple

import msgspec
from django.db.models import QuerySet

from auctions.models import BiddingLevel
from clearinghouse.nominations.models import Revision
from clearinghouse.nominations.schemas import Commodity, NominatedArea, Nomination
from markets.listing import Listing
from markets.models import DeliveryArea
from markets.refusals import UNKNOWN_AREA
from members.directory import Caller
from members.roles import Right

COMMODITIES: tuple[Commodity, ...] = ("power", "gas")


class Key(NamedTuple):
    """A key names a schedule, which has one series of revisions."""

    day: date
    area: str
    commodity: Commodity


def areas_seen_by(caller: Caller) -> QuerySet[DeliveryArea]:
    """Give the caller's areas. The deleted ones are among them, as their past schedules can still be read."""
    rows = DeliveryArea.objects.order_by("code")
    return rows if caller.may(Right.SUPERVISE) else rows.filter(code__in=caller.areas)


def find_area(caller: Caller, code: str) -> DeliveryArea:
    """Give an area. Another grid operator's area counts as unknown."""
    if code.isprintable() and (found := areas_seen_by(caller).filter(code=code).first()):
        return found
    raise UNKNOWN_AREA(field="area", area=code[:64])


def show_area(area: DeliveryArea, listing: Listing) -> NominatedArea:
    traded = {str(product.commodity) for product in listing.products.values() if area.code in product.areas}
    traded |= set(BiddingLevel.objects.filter(delivery_area=area).values_list("auction__commodity", flat=True))
    commodities = [name for name in COMMODITIES if name in traded] or [COMMODITIES[0]]
    return NominatedArea(area.code, area.name, area.eic, area.market_area_id, commodities)


def revisions_of(key: Key) -> QuerySet[Revision]:
    """Give a schedule's revisions, newest first. Their contents are read only when they are used."""
    return Revision.objects.filter(**key._asdict()).defer("content", "file").order_by("-id")


def content_of(revision: Revision) -> Nomination:
    return msgspec.json.decode(zlib.decompress(revision.content), type=Nomination)


def interconnectors_in(revision: Revision) -> list[str]:
    return [border.interconnector for border in content_of(revision).borders]
