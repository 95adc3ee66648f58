"""This module describes contracts. To M7 a block's span is a contract too, which a user has defined."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from typing import NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from django.db.models import Q, QuerySet

from journal.database import snapshot
from journal.memory import References
from markets.listing import ListedContract, Listing
from markets.m7_names import Names
from markets.models import Contract
from markets.phases import queries as phases
from pmi.wire.amounts import contract_id
from pmi.wire.writing import Element, element, text_element
from trading.book.phase_rules import RULES
from trading.book.trade import BOOK
from trading.models import Order, Trade

Span: TypeAlias = tuple[int, int]
"""A span is known by its first and its last contract."""
Parts: TypeAlias = Sequence[ListedContract]
"""These make up one of M7's contracts: one of ours, or all that a span has, in the order of delivery."""

EVERYONE = ""
"""This stands among the accounts that know of a span once it has been in a book."""


class Standing(NamedTuple):
    state: str
    phase: str


TRADING, CLOSED_TODAY = Standing("ACTI", "CONT"), Standing("ACTI", "CLSD")
HALTED, INACTIVE = Standing("HIBE", "CLSD"), Standing("IACT", "CLSD")
_FREEST_FIRST = tuple(reversed(RULES))
_OVERALL = (*(Standing("ACTI", phase) for phase in _FREEST_FIRST), HALTED)
"""A contract as a whole has the first of these that it has in any area."""


class StoredPhases(NamedTuple):
    books: dict[int, dict[str, phases.Phase]]
    latest_revision: int


def read_phases(contracts: Iterable[Parts]) -> StoredPhases:
    with snapshot():
        ids, latest = {part.id for parts in contracts for part in parts}, phases.latest_revision()
        return StoredPhases(phases.books(ids) if latest else {}, latest)


def standing(listing: Listing, parts: Parts, area: str) -> Standing:
    """Give a contract's state in an area, and its trading phase as far as reference data decides that."""
    if any(part.is_pending or part.id not in listing.contracts for part in parts):
        return INACTIVE
    obstacles = {listing.obstacle(part, area) for part in parts} - {None}
    return TRADING if not obstacles else CLOSED_TODAY if obstacles == {"holiday"} else HALTED


def report(references: References, contracts: Sequence[Parts], stored: StoredPhases | None = None) -> Element:
    """A caller on the event loop must have read the phases already."""
    stored = stored or read_phases(contracts)
    described = (_contract(references, each, stored) for each in contracts)
    return element("ContractInfoRprt", element("ContractList", *described))


def read(listing: Listing, rows: QuerySet[Contract]) -> list[ListedContract]:
    """Give contracts, closed ones too. One that the listing has is taken from there, to fit the revision."""
    found = (row for row in rows if row.product_id in listing.products)
    return [listing.contracts.get(row.id) or ListedContract.of(row, listing.products) for row in found]


def read_spans(listing: Listing, spans: Collection[Span]) -> dict[Span, Parts]:
    """Give each span's contracts. A pair that is no span is left out."""
    ids = {each for span in spans for each in span}
    ends = {each.id: each for each in read(listing, Contract.objects.filter(id__in=ids))}
    pairs = defaultdict(list)
    for first, last in ((ends.get(first_id), ends.get(last_id)) for first_id, last_id in spans):
        if first and last and first.product is last.product and first.delivery_end <= last.delivery_start:
            pairs[first.product.id].append((first, last))
    found: dict[Span, Parts] = {}
    for product, own in pairs.items():
        start, end = min(first.delivery_start for first, _ in own), max(last.delivery_end for _, last in own)
        rows = Contract.objects.filter(product=product, delivery_start__range=(start, end), delivery_end__lte=end)
        near = [(each, each.delivery_end) for each in read(listing, rows.order_by("delivery_start", "id"))]
        starts = [each.delivery_start for each, _ in near]
        for first, last in own:
            end = last.delivery_end
            begun = near[bisect_left(starts, first.delivery_start) : bisect_left(starts, end)]
            within = (each for each, ends_at in begun if ends_at <= end)
            found[first.id, last.id] = [first, *(each for each in within if each.id not in (first.id, last.id)), last]
    return found


def used_spans(products: Collection[int], start: datetime, end: datetime) -> dict[Span, set[str]]:
    """Find the spans that overlap a period, each with the accounts that know of it.

    A span that has only been offered outside the book, or in a hibernated order, is its parties' secret.
    """
    lasts = Contract.objects.filter(product__in=products, delivery_end__gt=start).values("id")
    overlapping = Q(last_contract__isnull=False, last_contract__in=lasts, contract__delivery_start__lt=end)
    orders = Order.objects.filter(overlapping)
    found: dict[Span, set[str]] = defaultdict(set)
    for first, last, *accounts in orders.values_list("contract", "last_contract", "group", "counterparty").distinct():
        found[first, last].update(filter(None, accounts))
    for public in (orders.filter(priority__gt=0), Trade.objects.filter(overlapping, type=BOOK)):
        for span in public.values_list("contract", "last_contract").distinct():
            found[span].add(EVERYONE)
    return dict(found)


class _InArea(NamedTuple):
    standing: Standing
    start: datetime
    end: datetime


def _in_area(listing: Listing, parts: Parts, area: str, stored: StoredPhases) -> _InArea:
    """A span is in the least free phase of its contracts, until any of them changes."""
    own, market_area = standing(listing, parts, area), listing.areas[area].market_area
    start, end = max(part.opens_at for part in parts), min(part.closes_at for part in parts)
    books = [book for part in parts if (book := stored.books.get(part.id, {}).get(market_area))]
    if own == TRADING and books:
        own = own._replace(phase=max((book.phase for book in books), key=_FREEST_FIRST.index))
        start, end = max(start, *(b.started_at for b in books)), min(end, *(b.ends_at or end for b in books))
    return _InArea(own, start, end)


def _contract(references: References, parts: Parts, stored: StoredPhases) -> Element:
    listing, names, first, last = references[Listing], references[Names], parts[0], parts[-1]
    product, is_span = listing.products[first.product.id], len(parts) > 1
    opens_at, closes_at = max(part.opens_at for part in parts), min(part.closes_at for part in parts)
    has_closed = any(part.id not in listing.contracts for part in parts)
    areas = {} if has_closed else {area: _in_area(listing, parts, area, stored) for area in sorted(product.areas)}
    standings = {own.standing for own in areas.values()}
    overall = next((each for each in _OVERALL if each in standings), INACTIVE)
    revisions = (book.revision for part in parts for book in stored.books.get(part.id, {}).values())
    phase_revision = stored.latest_revision if has_closed else max(revisions, default=0)  # A close deletes the rows.
    start, end, zone = first.delivery_start, last.delivery_end, ZoneInfo(product.schedule.time_zone)
    hours = (end - start).total_seconds() / 3_600
    return element(
        "Contract",
        *(
            element(
                "DlvryAreaState",
                dlvryAreaId=names.areas.m7[area],
                state=own.standing.state,
                tradingPhase=own.standing.phase,
                tradingPhaseStart=own.start,
                tradingPhaseEnd=own.end,
            )
            for area, own in areas.items()
        ),
        element("UndrlngContracts", *(text_element("contractId", part.id) for part in parts)) if is_span else None,
        contractId=contract_id(first.id, last.id if is_span else None),
        prod=names.products.m7[product.name],
        name=f"{first.name} to {last.name}" if is_span else first.name,
        longName=f"{start.astimezone(zone):%Y%m%d %H:%M}-{end.astimezone(zone):%Y%m%d %H:%M}",
        dlvryStart=start,
        dlvryEnd=end,
        duration=hours,
        delUnits=hours,
        predefined=not is_span,
        actPoint=opens_at,
        expPoint=closes_at,
        state=overall.state,
        tradingPhase=overall.phase,
        revisionNo=references.version + phase_revision,
    )
