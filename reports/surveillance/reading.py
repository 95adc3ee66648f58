"""This module reads a stretch of the market's history, and runs the detectors on it. Call it in a snapshot.

Trades are read first. An order's revisions are read only if its owner has just traded on the other side, and the
database has found that enough was changed to matter. Every revision up to the stretch's end must have been filed.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Case, Exists, Max, Min, OuterRef, Q, QuerySet, Subquery, When

from base.clock import EPOCH, TICK
from markets.models import Capacity, Contract
from members.directory import SYSTEM
from reports.surveillance.detectors import closing, round_trips, self_trades, spoofing
from reports.surveillance.detectors.evidence import Finding, Revision, Thresholds, Trade, opposite
from trading import models
from trading.book.order import ACTIVE, INDICATIVE, OFF_BOOK, STOP
from trading.book.trade import UNDONE

MAX_EARLIER_TRADES = 2_000
"""A scan looks back over at most this many trades of one book."""
EARLIER_TRADES_IN_ALL, FEWEST_EARLIER_TRADES = 20_000, 100
"""When many books are busy at once they share the first number, but each gets the second."""
MAX_ORDERS_EXAMINED = 10_000
"""A scan examines at most this many changed orders for spoofing, the largest first."""

_COMMANDS = ("UMOD", "UHIB", "UDEL")
_NOT_SHOWN = (STOP, INDICATIVE, *OFF_BOOK)
_BOOK = ("contract", "last_contract", "market_area")
_OWN_SIDE = ("order__member", "order__side", *(f"order__{column}" for column in _BOOK))
_TRADE = ("id", "seq", "executed_at", "price", "quantity", "type", "aggressor")
_TRADE_SIDES = ("buy_member", "sell_member", "buy_order", "sell_order", "market_area", "other_market_area", "phase")
ALL_AREAS = ""


class Book(NamedTuple):
    contract: int
    last_contract: int | None
    market_area: str
    """This is `ALL_AREAS` where capacity joins a contract's books, as a pattern can then span them."""

    @classmethod
    def of(cls, columns: Sequence[Any], joined: Container[int]) -> "Book":
        contract, last_contract, market_area = columns
        return cls(contract, last_contract, ALL_AREAS if contract in joined else market_area)


class _OwnSide(NamedTuple):
    """This stands for one member's orders on one side of a book."""

    member: str
    side: str
    book: Book


@dataclass(frozen=True)
class Stretch:
    """A stretch is the events that follow `after`, up to and with `last`."""

    after: int
    last: int
    thresholds: Thresholds

    def findings(self) -> list[tuple[Book, Finding]]:
        """Give the patterns that these events complete, oldest first."""
        traded, changed = self._new_trades(), self._changed_sides()
        joined = _joined({row[0] for row in traded} | {row[2] for row in changed})
        trades: dict[Book, list[Trade]] = {}
        for row in traded:
            trades.setdefault(Book.of(row[:3], joined), []).append(Trade._make(row[3:]))
        commanded = self._commanded(changed, joined)
        closings = _closings({book.contract for book in trades})
        watched = {
            book
            for book, new in trades.items()
            if not book.last_contract and any(closings[book.contract].is_watched(t.at, self.thresholds) for t in new)
        }
        self._add_earlier(trades, commanded, watched, joined)
        found = list(self._spoofing(trades, commanded, joined))
        for book, own in trades.items():
            in_book = [*self_trades.find(own, after=self.after)]
            in_book += round_trips.find(own, self.thresholds, after=self.after)
            found += _placed(in_book, book, own)
            if book in watched:
                found += self._marked_closes(book, own, closings[book.contract])
        return sorted(found, key=lambda each: (each[1].at, each[1].facts[-1].seq))

    def _new_trades(self) -> list[Any]:
        rows = models.Trade.objects.filter(seq__gt=self.after, seq__lte=self.last).order_by("seq")
        return list(rows.values_list(*_BOOK, *_TRADE, *_TRADE_SIDES))

    def _changed_sides(self) -> list[Any]:
        return list(self._commands(self.after).values_list(*_OWN_SIDE).annotate(first=Min("at_us")).order_by("-first"))

    def _commanded(self, latest_first: list[Any], joined: Container[int]) -> dict[_OwnSide, datetime]:
        """Give the sides on which traders changed orders, each with the instant from which a trade is recent enough."""
        window = timedelta(seconds=self.thresholds.spoofing_seconds)
        return {
            _OwnSide(member, side, Book.of(book, joined)): EPOCH + at * TICK - window
            for member, side, *book, at in latest_first
        }

    def _marked_closes(self, book: Book, trades: list[Trade], times: closing.Closing) -> list[tuple[Book, Finding]]:
        """Each area has a price of its own. A trade that marks two is reported for the first."""
        in_area = defaultdict(list)
        for trade in trades:
            for area in trade.market_areas:
                in_area[area].append(trade)
        found: dict[object, tuple[Book, Finding]] = {}
        for area, own in sorted(in_area.items()):
            for finding in closing.find(own, times, self.thresholds, after=self.after):
                found.setdefault((finding.members, finding.facts[-1].seq), (book._replace(market_area=area), finding))
        return list(found.values())

    def _commands(self, after: int) -> QuerySet[Any]:
        return models.OrderRevision.objects.filter(seq__gt=after, seq__lte=self.last, last_action__in=_COMMANDS)

    def _add_earlier(
        self,
        trades: dict[Book, list[Trade]],
        commanded: dict[_OwnSide, datetime],
        watched: Collection[Book],
        joined: Container[int],
    ) -> None:
        """Put the recent trades that still stand before the new ones. Near a close, any earlier price may be needed."""
        starts = [new[0].at - timedelta(seconds=self.thresholds.round_trip_seconds) for new in trades.values()]
        if (since := min([*starts, *commanded.values()], default=None)) is None:
            return
        first = models.Trade.objects.filter(executed_at__gte=since).order_by("executed_at", "id")
        if (first_seq := first.values_list("seq", flat=True).first()) is None:
            return
        earlier = models.Trade.objects.filter(seq__lte=self.after).exclude(state__in=UNDONE)
        recent = earlier.filter(seq__gte=first_seq).values_list(*_BOOK).annotate(first=Min("id")).order_by("-first")
        wanted = {*trades, *(own.book for own in commanded)}
        first_ids = {book: first_id for *columns, first_id in recent if (book := Book.of(columns, joined)) in wanted}
        first_ids |= dict.fromkeys(watched, 0)
        share = min(MAX_EARLIER_TRADES, max(FEWEST_EARLIER_TRADES, EARLIER_TRADES_IN_ALL // (len(first_ids) or 1)))
        for book, first_id in first_ids.items():
            rows = earlier.filter(id__gte=first_id, contract=book.contract, last_contract=book.last_contract)
            rows = (rows if book.contract in joined else rows.filter(market_area=book.market_area)).order_by("-id")
            newest_first = [Trade._make(row) for row in rows.values_list(*_TRADE, *_TRADE_SIDES)[:share]]
            trades[book] = newest_first[::-1] + trades.get(book, [])

    def _spoofing(
        self, trades: dict[Book, list[Trade]], commanded: dict[_OwnSide, datetime], joined: Container[int]
    ) -> Iterator[tuple[Book, Finding]]:
        against: dict[_OwnSide, list[Trade]] = defaultdict(list)
        for book, side in dict.fromkeys((own.book, own.side) for own in commanded):
            for trade in trades.get(book, ()):
                own = _OwnSide(trade.member_on(opposite(side)), side, book)
                if own in commanded and trade.is_public and trade.at >= commanded[own]:
                    against[own].append(trade)
        if not against:
            return
        since = min(own[0].seq for own in against.values())
        large = self._large_sides(against, since, joined)
        revisions = self._revisions([order for orders in large.values() for order in orders], since)
        for own, ids in large.items():
            orders = {order: revisions[order] for order in ids}
            for finding in spoofing.find(own.member, own.side, orders, against[own], self.thresholds, after=self.after):
                yield own.book, finding

    def _large_sides(
        self, sides: Collection[_OwnSide], since: int, joined: Container[int]
    ) -> dict[_OwnSide, list[int]]:
        """Give the ids of the orders that were changed since that event, for the sides where they add up to enough."""
        before = models.OrderRevision.objects.filter(order=OuterRef("order"), revision=OuterRef("revision") - 1)
        commands = self._commands(since).filter(
            order__member__in={own.member for own in sides}, order__contract__in={own.book.contract for own in sides}
        )
        # A deletion or a hibernation keeps the order's quantity, so only a modification needs the revision before.
        had = Case(When(last_action="UMOD", then=Subquery(before.values("quantity")[:1])), default="quantity")
        sized = commands.values_list("order", *_OWN_SIDE).annotate(size=Max(had))
        sizes: dict[_OwnSide, dict[int, int]] = defaultdict(dict)
        for order, member, side, *book, size in sized.order_by("-size", "-order_id")[:MAX_ORDERS_EXAMINED]:
            sizes[_OwnSide(member, side, Book.of(book, joined))][order] = size or 0
        enough = self.thresholds.spoofing_quantity
        return {own: list(found) for own, found in sizes.items() if own in sides and sum(found.values()) >= enough}

    def _revisions(self, orders: list[int], since: int) -> dict[int, list[Revision]]:
        """Give these orders' revisions, from the one that was in force at that event."""
        found: dict[int, list[Revision]] = defaultdict(list)
        own = models.OrderRevision.objects.filter(order__in=orders)
        in_force = own.filter(seq__lte=since).values("order").annotate(last=Max("seq")).values("last")
        columns = ("order", "seq", "at_us", "price", "quantity", "shown", "state", "type", "last_action", "actor")
        for wanted in (Q(seq__in=in_force), Q(order__in=orders, seq__gt=since, seq__lte=self.last)) if orders else ():
            rows = models.OrderRevision.objects.filter(wanted).order_by("order_id", "revision").values_list(*columns)
            for order, seq, at_us, price, quantity, shown, state, kind, action, actor in rows:
                visible = (quantity if shown is None else shown) if state == ACTIVE and kind not in _NOT_SHOWN else 0
                command = action if action in _COMMANDS and actor != SYSTEM.code else None
                found[order].append(Revision(seq, EPOCH + at_us * TICK, price, visible, command))
        return found


def _joined(contracts: Collection[int]) -> set[int]:
    """Give those of these contracts that trade across borders, and for whose delivery a capacity has been set."""
    has_capacity = Exists(Capacity.objects.filter(start=OuterRef("delivery_start")))
    rows = Contract.objects.filter(has_capacity, id__in=contracts, product__cross_border=True)
    return set(rows.values_list("id", flat=True))


def _placed(findings: list[Finding], book: Book, trades: list[Trade]) -> Iterator[tuple[Book, Finding]]:
    """Give each finding with its book, which is that of one market area if all its trades stayed there."""
    by_id = {trade.id: trade for trade in trades} if findings else {}
    for finding in findings:
        area, *others = {area for fact in finding.facts if fact.trade for area in by_id[fact.trade].market_areas}
        yield book if others else book._replace(market_area=area), finding


def _closings(contracts: Collection[int]) -> dict[int, closing.Closing]:
    window = ("product__settlement_minutes", "product__settlement_ends_minutes_before")
    found = {}
    for key, at, minutes, before in Contract.objects.filter(id__in=contracts).values_list("id", "closes_at", *window):
        end = at - timedelta(minutes=before)
        found[key] = closing.Closing(at, end - timedelta(minutes=minutes), end)
    return found


def titles(books: Collection[Book]) -> dict[Book, str]:
    rows = Contract.objects.filter(id__in={key for book in books for key in book[:2] if key})
    contracts = {key: (product, name) for key, product, name in rows.values_list("id", "product__name", "name")}
    found = {}
    for book in books:
        span = f" to {contracts[book.last_contract][1]}" if book.last_contract else ""
        place = "across borders" if book.market_area == ALL_AREAS else f"in {book.market_area}"
        found[book] = f"{' '.join(contracts[book.contract])}{span} {place}"
    return found
