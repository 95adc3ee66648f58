"""This module answers an inquiry for contracts, by their deliveries or by an id."""

from datetime import UTC, datetime

from msgspec import field

from base.clock import EPOCH, TICK
from base.errors import INVALID_FIELD, MISSING_FIELD
from markets.listing import Listing
from markets.models import Contract
from markets.refusals import UNKNOWN_CONTRACT
from pmi.groups import sees_product
from pmi.messages.books.refusals import MALFORMED_CONTRACT
from pmi.messages.reference import accounts, contracts
from pmi.messages.reference.contracts import EVERYONE, Parts
from pmi.messages.trades.bounds import products_asked_for
from pmi.requests import Reading
from pmi.wire.amounts import split_contract_id
from pmi.wire.reading import Asked, Long, Name, in_utc
from pmi.wire.writing import Element

MAX_CONTRACTS = 10_000
MAX_SPANS = 1_000
"""Further spans are left out rather than refused, or one member's blocks could keep the contracts from all others."""

_FAR_FUTURE = datetime(9000, 1, 1, tzinfo=UTC)


class ContractInfoReq(Asked, frozen=True, kw_only=True):
    start_date: datetime | None = None
    end_date: datetime | None = None
    prod_name: list[Name] = field(default_factory=list)
    contract_id: list[Long] = field(default_factory=list)


def answer(reading: Reading, asked: ContractInfoReq) -> Element:
    if len(asked.contract_id) + bool(asked.prod_name) > 1:
        raise INVALID_FIELD(field="contractId", cause="must stand alone, with no other and no prodName")
    found = [_by_id(reading, asked.contract_id[0])] if asked.contract_id else _by_delivery(reading, asked)
    return contracts.report(reading.references, found)


def _by_id(reading: Reading, sent: int) -> Parts:
    """Any span is described, whether or not it has been used, so the answer gives no offer away."""
    if sent <= 0:
        raise MALFORMED_CONTRACT(field="contractId", contract=sent)
    listing, (first, last) = reading.references[Listing], split_contract_id(sent)
    ends = contracts.read(listing, Contract.objects.filter(id__in=[first, last or first]))
    found: Parts | None = ends if last is None else None
    if last and len(ends) == 2:
        starts = sorted(each.delivery_start for each in ends)
        between = Contract.objects.filter(product=ends[0].product.id, delivery_start__range=starts)
        if between[: MAX_CONTRACTS + 1].count() <= MAX_CONTRACTS:
            found = contracts.read_spans(listing, [(first, last)]).get((first, last))
    if not found or not sees_product(listing, reading.caller, found[0].product):
        raise UNKNOWN_CONTRACT(field="contractId", contract=sent)
    return found


def _by_delivery(reading: Reading, asked: ContractInfoReq) -> list[Parts]:
    """The schema does not say what the dates select. We take the deliveries that overlap them."""
    start, end = _instant("startDate", asked.start_date), _instant("endDate", asked.end_date)
    if end < start:
        raise INVALID_FIELD(field="endDate", cause="must not be before startDate")
    end, listing = max(end, start + TICK), reading.references[Listing]
    products = [product.id for product in products_asked_for(reading, asked.prod_name)]
    rows = Contract.objects.filter(product__in=products, delivery_start__lt=end, delivery_end__gt=start)
    if rows[: MAX_CONTRACTS + 1].count() > MAX_CONTRACTS:
        cause = f"selects more than {MAX_CONTRACTS:,} contracts. Ask for fewer days or products"
        raise INVALID_FIELD(field="endDate", cause=cause)
    ranked = []
    for span, knowing in contracts.used_spans(products, start, end).items():
        is_own = any(accounts.sees(reading.references, reading.caller, account) for account in knowing - {EVERYONE})
        if is_own or EVERYONE in knowing:
            ranked.append((span[0] not in listing.contracts, not is_own, span))
    spans = contracts.read_spans(listing, [span for _, _, span in sorted(ranked)[:MAX_SPANS]])
    listed = contracts.read(listing, rows.order_by("delivery_start", "id"))
    return [*([contract] for contract in listed), *(spans[span] for span in sorted(spans))]


def _instant(name: str, sent: datetime | None) -> datetime:
    if sent is None:
        raise MISSING_FIELD(field=name)
    return min(max(in_utc(sent), EPOCH), _FAR_FUTURE)
