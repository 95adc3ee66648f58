"""This module reads what the books need beside their events, all as of one commit: capacities, phases and figures."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Self

from django.db.models import OuterRef, QuerySet, Subquery

from base.units import Price, Quantity
from journal.journal import Journal
from journal.memory import References
from journal.queries import head_seq
from markets import quarters
from markets.listing import Listing
from markets.models import Capacity, Contract, ContractPhase
from markets.network import queries as network_queries
from markets.network.borders import Network
from markets.quarters import Usage
from trading import book_view, models, queries
from trading.book.call_auction import Outcome
from trading.book.order import Order
from trading.call_auctions import prices


class Statistics(NamedTuple):
    last: Price
    last_quantity: Quantity
    last_at: datetime
    high: Price
    low: Price
    volume: Quantity
    previous: Price | None
    """This is the price of the trade before the last."""


class Figures(NamedTuple):
    """A book is shown with these, beside its orders."""

    statistics: Statistics | None
    auction: Outcome | None


@dataclass(frozen=True)
class Tables:
    seq: int
    now: datetime
    references: References
    has_new_listing: bool
    """The contracts or the borders differ from those of the read before."""
    usages: book_view.Usages
    """This has every quarter hour that a listed contract delivers across borders, so a `Reaches` needs no query."""
    changed_quarters: set[int]
    phases: book_view.BookPhases
    has_new_phases: bool
    changed_statistics: dict[int, dict[str, Statistics | None]]
    """These are found by contract and market area. None says that no trade stands any more."""
    auctions: dict[prices.BookId, Outcome | None]
    """This has what each running call auction would trade."""
    orders: list[Order]
    """Only the first read has the resting orders."""

    @classmethod
    def read(cls, journal: Journal, before: Self | None) -> Self:
        with journal.reading() as references:
            seq, now, listing = head_seq(), journal.clock.now(), references[Listing]
            is_new = not before or any(before.references[kind] is not references[kind] for kind in (Listing, Network))
            if before and not is_new:
                changed = _changed_usages(before)
                usages = before.usages | changed
            else:
                crossing, changed = listing.across_borders, {}
                usages = network_queries.usages(range(min(crossing), max(crossing) + 1)) if crossing else {}
            if before:
                rows, orders = models.Statistics.objects.filter(changed_seq__gt=before.seq), []
            else:
                rows = models.Statistics.objects.filter(contract__state=Contract.State.OPEN)
                orders = list(book_view.whole_market())
            has_new_phases = not before or is_new or ContractPhase.objects.filter(changed_seq__gt=before.seq).exists()
            phases = before.phases if before and not has_new_phases else book_view.stored_phases()
            reach = usages, set(changed), phases, has_new_phases
            auctions = prices.outcomes(listing) if phases else {}
            return cls(seq, now, references, is_new, *reach, _statistics(rows), auctions, orders)


def _changed_usages(before: Tables) -> book_view.Usages:
    changed: book_view.Usages = {}
    rows = Capacity.objects.filter(changed_seq__gt=before.seq)
    for start, code, *figures in rows.values_list("start", "interconnector", *Usage._fields):
        if (quarter := quarters.number_of(start)) in before.usages:
            changed.setdefault(quarter, before.usages[quarter].copy())[code] = Usage(*figures)
    return changed


def _statistics(rows: QuerySet[models.Statistics]) -> dict[int, dict[str, Statistics | None]]:
    found: dict[int, dict[str, Statistics | None]] = defaultdict(dict)
    if rows.exists():  # The next query costs much more to build.
        trades = queries.book_trades(OuterRef("contract"), OuterRef("market_area"))  # type: ignore[arg-type]
        with_previous = rows.annotate(previous=Subquery(trades.values("price")[1:2]))
        for contract, area, *figures in with_previous.values_list("contract", "market_area", *Statistics._fields):
            found[contract][area] = None if figures[0] is None else Statistics(*figures)
    return found
