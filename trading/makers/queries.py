"""A day's figures are its stored sums, and what the quotes that still stand have added since their last revision."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import Annotated, Any, NamedTuple

import msgspec

from base.days import YEARS
from base.errors import INVALID_FIELD
from base.rest import given
from base.units import ONE, decimal_text, price_text, quantity_text, rounded
from journal.database import snapshot
from markets.listing import Listing
from markets.models import Contract
from members.visibility import MemberSet
from trading import models
from trading.book.order import ACTIVE, QUOTE
from trading.makers import refusals
from trading.makers.sums import Sums, bounds, on_day, overlap

MAX_STANDING_SIDES = 100_000
_SECOND = 1_000_000


class MakerFigures(msgspec.Struct):
    """The averages are weighted by the time for which each quote had two active sides."""

    day: date
    member: str
    balancing_group: str
    product: str
    currency: str
    spread: Annotated[str, msgspec.Meta(description="The ask less the bid, per MWh.")]
    size: Annotated[str, msgspec.Meta(description="The smaller side, in MW.")]
    quoted_seconds: Annotated[int, msgspec.Meta(description="With both sides active, added up over the books.")]
    open_seconds: Annotated[int, msgspec.Meta(description="Of all the product's books so far, halts included.")]
    percent_quoted: str


class _Maker(NamedTuple):
    member: str
    group: str
    product: int


def figures(
    listing: Listing,
    visible: MemberSet,
    day: date,
    *,
    now: datetime,
    member: str | None = None,
    product: str | None = None,
    market_area: str | None = None,
) -> list[MakerFigures]:
    """Give a row for each balancing group and product that had a quote of two sides, by member and product."""
    if day.year not in YEARS:
        raise INVALID_FIELD(field="day", cause=f"must be in the years {YEARS[0]} to {YEARS[-1]}")
    found: dict[_Maker, Sums] = defaultdict(Sums)
    areas: dict[int, set[str]] = defaultdict(set)
    stored = models.QuoteTime.objects.filter(visible.condition("group__member"), day=day)
    stored = stored.filter(**given(group__member=member, product__name=product, market_area=market_area))
    sides = models.Order.objects.filter(visible.condition("member"), models.LIVE, type=QUOTE, state=ACTIVE)
    sides = sides.filter(**given(member=member, contract__product__name=product, market_area=market_area))
    with snapshot():
        for maker, area, sums in (*_stored(stored), *_standing(sides, day, now)):
            found[maker] = found[maker].plus(sums)
            areas[maker.product].add(area)
        open_times = _open_times(set(areas), day, now)
    for key, quoted in areas.items():  # A product may have lost an area since.
        quoted.update(() if market_area else (listing.areas[code].market_area for code in listing.products[key].areas))
    rows = [
        _show(listing, day, maker, sums, open_times[maker.product] * len(areas[maker.product]))
        for maker, sums in found.items()
    ]
    return sorted(rows, key=lambda row: (row.member, row.product, row.balancing_group))


def _stored(rows: Any) -> Iterator[tuple[_Maker, str, Sums]]:
    for member, group, product, area, *sums in rows.values_list(
        "group__member", "group", "product", "market_area", *Sums._fields
    ):
        yield _Maker(member, group, product), area, Sums(*map(int, sums))


def _standing(sides: Any, day: date, now: datetime) -> Iterator[tuple[_Maker, str, Sums]]:
    """A quote stops at its contract's close or its expiry, also if no turn has ended it yet."""
    book, terms = ("member", "group", "contract", "market_area"), ("price", "quantity", "updated_at", "valid_until")
    rows = sides.filter(updated_at__lt=bounds(day)[1])
    rows = rows.values_list(*book, *terms, "contract__product", "contract__closes_at", named=True)
    if len(found := list(rows[: MAX_STANDING_SIDES + 1])) > MAX_STANDING_SIDES:
        raise refusals.TOO_MANY_QUOTES(limit=MAX_STANDING_SIDES)
    first: dict[object, Any] = {}
    for side in found:
        if (other := first.setdefault(side[: len(book)], side)) is not side:
            until = min(now, side.contract__closes_at, side.valid_until or now, other.valid_until or now)
            if (sums := on_day(side, other, day, until=until)).microseconds:
                yield _Maker(side.member, side.group, side.contract__product), side.market_area, sums


def _open_times(products: set[int], day: date, now: datetime) -> Counter[int]:
    """Add up for each product the microseconds for which its contracts have been open on that day."""
    start, end = bounds(day)
    contracts = Contract.objects.filter(product__in=products, closes_at__gt=start, opens_at__lt=end)
    times = Counter[int]()
    for product, opens_at, closes_at in contracts.values_list("product", "opens_at", "closes_at"):
        times[product] += overlap(opens_at, min(closes_at, now), day)
    return times


def _show(listing: Listing, day: date, maker: _Maker, sums: Sums, open_time: int) -> MakerFigures:
    product, time = listing.products[maker.product], sums.microseconds
    hundredths = rounded(10_000 * time, max(open_time, time))
    return MakerFigures(
        day,
        maker.member,
        maker.group,
        product.name,
        product.currency,
        spread=price_text(rounded(sums.spread, time)),
        size=quantity_text(rounded(sums.size, time)),
        quoted_seconds=time // _SECOND,
        open_seconds=open_time // _SECOND,
        percent_quoted=decimal_text(hundredths * ONE // 100, min_decimals=2),
    )
