"""Inquiries share these checks of what they name, and these bounds on their periods and answers."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple, TypeVar

from base.clock import midnight, trading_day
from base.days import YEARS
from base.errors import INVALID_FIELD
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from markets.refusals import UNKNOWN_PRODUCT
from members.directory import Directory
from members.refusals import UNKNOWN_GROUP
from pmi.groups import sees_account, sees_product
from pmi.messages.trades import refusals
from pmi.requests import Reading
from pmi.wire.reading import in_utc

T = TypeVar("T")

MAX_PERIOD_HOURS = 25
MAX_RECORDS = 25_000
_MILLISECOND = timedelta(milliseconds=1)


class Period(NamedTuple):
    start: datetime
    end: datetime
    """This is the first instant after the period."""


def period(start: datetime, end: datetime | None, *, max_hours: int | None = MAX_PERIOD_HOURS) -> Period:
    """Read a request's dates. With no end, the period lasts until the next midnight in the exchange's zone.

    An end is included, as a bot that asks up to now must get the trades of a sandbox whose clock stands.
    """
    first = instant(start, "startDate")
    if end is None:
        return Period(first, midnight(trading_day(first) + timedelta(days=1)))
    if (last := instant(end, "endDate")) < first:
        raise INVALID_FIELD(field="endDate", cause="must not be before startDate")
    if max_hours and last - first > timedelta(hours=max_hours):
        raise refusals.PERIOD_TOO_LONG(field="endDate", hours=max_hours)
    return Period(first, last + _MILLISECOND)


def instant(sent: datetime, field: str) -> datetime:
    if sent.year not in YEARS:
        raise INVALID_FIELD(field=field, cause=f"must be in the years {YEARS[0]} to {YEARS[-1]}")
    return in_utc(sent)


def bounded(found: Iterable[T], records: str, *, narrower: str) -> list[T]:
    """Give all that was found, or refuse if that is too much. A query is sliced, so that it reads no more."""
    kept = list(found[: MAX_RECORDS + 1] if hasattr(found, "__getitem__") else islice(found, MAX_RECORDS + 1))
    if len(kept) > MAX_RECORDS:
        raise refusals.ANSWER_TOO_LARGE(limit=MAX_RECORDS, records=records, narrower=narrower)
    return kept


def check_account(reading: Reading, account: str, *, field: str) -> None:
    """An account that the caller does not see counts as unknown."""
    if not sees_account(reading.references[Directory], reading.caller, account):
        raise UNKNOWN_GROUP(field=field, group=account)


def products_asked_for(
    reading: Reading, named: Sequence[str] = (), *, field: str = "prodName", with_deleted: bool = False
) -> list[ListedProduct]:
    """Give those of the named products that the caller sees, or with none named all that it sees.

    A bot may name all the products that it has built in, so a request is refused only if it names none of ours.
    """
    listing, m7, wanted = reading.references[Listing], reading.references[Names].products.m7, set(named)
    known = listing.products.values() if with_deleted else listing.offered
    seen = (product for product in known if sees_product(listing, reading.caller, product))
    found = [product for product in seen if not wanted or m7[product.name] in wanted]
    if named and not found:
        raise UNKNOWN_PRODUCT(field=field, product=named[0])
    return found
