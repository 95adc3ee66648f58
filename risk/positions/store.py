"""This module changes positions, and keeps those that are not yet delivered in memory for the commodity limit."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from heapq import heappop, heappush
from typing import TypeAlias

from base.clock import EPOCH
from journal.journal import read_head
from journal.table import Table
from journal.turn import Turn
from risk.models import Position
from risk.positions.holdings import Account, Delivery, Holding, Scope, Totals
from risk.positions.queries import ACCOUNT_COLUMNS, COLUMNS, holdings_of

Key: TypeAlias = tuple[Account, Delivery]

NOTHING = Totals()
POSITIONS = Table(Position, (*COLUMNS, "changed_seq"), update=(*Totals._fields, "changed_seq"))


class Positions:
    """Memory has every holding that ends after `_horizon`, and no other. A delivered one is read from its row."""

    def __init__(self) -> None:
        self._horizon = EPOCH
        self._by_end: dict[datetime, dict[Key, Totals]] = {}
        self._ends: list[datetime] = []
        """This is a heap of the keys of `_by_end`."""
        self._net: dict[tuple[str, Scope], int] = defaultdict(int)
        self._unwritten: dict[Key, Totals] = {}

    def net(self, member: str, scope: Scope, *, now: datetime) -> int:
        """Give a member's undelivered purchases less its undelivered sales, in millionths of MW minutes."""
        self._forget_delivered(now)
        return self._net[member, scope]

    def add(self, turn: Turn, account: Account, delivery: Delivery, added: Totals) -> None:
        """Add to a holding. Negative totals take an undone trade out again."""
        self._forget_delivered(turn.now)
        key = account, delivery
        self._add(turn, key, added, {} if delivery.end > self._horizon else _stored([key]))

    def add_all(self, turn: Turn, holdings: Collection[Holding]) -> None:
        """Add to many holdings, with one query for all those that are delivered already."""
        self._forget_delivered(turn.now)
        stored = _stored([holding[:2] for holding in holdings if holding.delivery.end <= self._horizon])
        for account, delivery, added in holdings:
            self._add(turn, (account, delivery), added, stored)

    def catch_up(self, since_seq: int) -> None:
        self._forget_delivered(read_head().at)
        changed = {"changed_seq__gt": since_seq} if since_seq else {"end__gt": self._horizon}
        for account, delivery, totals in holdings_of(Position.objects.filter(**changed)):
            self._remember((account, delivery), totals)

    def write(self, turn: Turn) -> None:
        seq = turn.next_seq
        POSITIONS.write([(*key[0], *key[1], *map(str, totals), seq) for key, totals in self._unwritten.items()])
        self._unwritten.clear()

    def _add(self, turn: Turn, key: Key, added: Totals, stored: dict[Key, Totals]) -> None:
        if (old := self._unwritten.get(key)) is None:
            old = self._by_end.get(key[1].end, stored).get(key, NOTHING)
            turn.on_undo(self._unwritten.pop, key, None)
        else:
            turn.on_undo(self._unwritten.__setitem__, key, old)
        new = self._unwritten[key] = old.plus(added)
        self._remember(key, new)
        turn.on_undo(self._remember, key, old)

    def _remember(self, key: Key, totals: Totals) -> None:
        end = key[1].end
        if end <= self._horizon:
            return
        if (held := self._by_end.get(end)) is None:
            held = self._by_end[end] = {}
            heappush(self._ends, end)
        old = held.get(key, NOTHING)
        self._count(key, totals.bought - totals.sold - old.bought + old.sold)
        held[key] = totals

    def _count(self, key: Key, quantity: int) -> None:
        account, delivery = key
        member, energy = account.member, quantity * delivery.minutes
        self._net[member, delivery.product] += energy
        self._net[member, account.commodity] += energy

    def _forget_delivered(self, now: datetime) -> None:
        """The horizon never goes back, even if the clock does after a turn that stored nothing."""
        if now > self._horizon:
            self._horizon = now
            while self._ends and self._ends[0] <= now:
                for key, totals in self._by_end.pop(heappop(self._ends)).items():
                    self._count(key, -totals.net)


def remove_delivered(holdings: Iterable[Holding]) -> None:
    """Take these out of the table, in a turn, and delete the rows that this leaves empty.

    They must have been delivered by the last commit, as no process then uses its memory of them.
    """
    removed: dict[Key, Totals] = defaultdict(Totals)
    for account, delivery, totals in holdings:
        removed[account, delivery] = removed[account, delivery].plus(totals)
    stored = _stored(removed)
    for key in removed.keys() & stored.keys():
        row = Position.objects.filter(**dict(zip(ACCOUNT_COLUMNS, key[0], strict=True)), **key[1]._asdict())
        left = {name: old - gone for name, old, gone in zip(Totals._fields, stored[key], removed[key], strict=True)}
        if any(left.values()):
            row.update(**{name: str(value) for name, value in left.items()})
        else:
            row.delete()


def _stored(keys: Collection[Key]) -> dict[Key, Totals]:
    """Read these holdings' rows, and perhaps some others."""
    if not keys:
        return {}
    ends = [delivery.end for _, delivery in keys]
    rows = Position.objects.filter(
        end__range=(min(ends), max(ends)),
        member__in={account.member for account, _ in keys},
        product__in={delivery.product for _, delivery in keys},
    )
    return {(account, delivery): totals for account, delivery, totals in holdings_of(rows)}
