"""One turn: what an action uses to change memory, emit events and leave an audit trail."""

import secrets
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

import msgspec
from django.db import models

from base.errors import Refusal
from base.wire import encode, plain
from journal import audiences
from journal.database import keep_alive
from journal.head import store
from journal.memory import R, Reference, References, stamp_name
from journal.models import TOPIC, AuditEntry, Event, Head
from journal.table import Table

MAX_WORK = 2_500
"""A turn starts nothing more once it has looked at or changed this many orders."""


class Entry(NamedTuple):
    """An entry is an event in the form in which it is delivered."""

    seq: int
    audience: str
    type: str
    data: str
    token: int
    topic: str
    topic_seq: int | None
    at: datetime


_new_tuple = tuple.__new__
EVENTS = Table(Event, Entry._fields)
AUDITS = Table(AuditEntry, ("at", "actor", "action", "subject", "old", "new"))

Values: TypeAlias = Mapping[str, object] | msgspec.Struct


class LiveState(Protocol):
    """A live state, such as the books, is a cache of the tables that only a turn reads and changes. It starts empty."""

    def catch_up(self, since_seq: int) -> None:
        """Read the rows that changed after `since_seq`. If that is 0, read all the live rows."""

    def write(self, turn: "Turn") -> None:
        """Write the rows that the turn has changed so far."""


K = TypeVar("K", bound=LiveState)
Q = TypeVar("Q")

Handlers: TypeAlias = Mapping[type, Sequence[Callable[["Turn", Any], None]]]
"""For each type of request, the functions that `Turn.ask` calls, in order."""


def handled_by(request: type[Q], *handlers: Callable[["Turn", Q], None]) -> Handlers:
    """Pair a type of request with its handlers, so that the type checker sees that each of them accepts it."""
    return {request: handlers}


class Reported(Refusal):
    """Others must hear of this refusal. What the request did is undone, and then `report` runs."""

    def __init__(self, refusal: Refusal, report: Callable[["Turn"], object]) -> None:
        super().__init__(refusal.reason, refusal.message, refusal.field)
        self.slots, self.report = refusal.slots, report


class Turn:
    def __init__(
        self,
        head: Head,
        now: datetime,
        real_now: datetime,
        references: References,
        live_states: Mapping[type[LiveState], Any],
        handlers: Handlers,
    ) -> None:
        self.head = head
        self.now = now
        self.real_now = real_now
        """Leases go by this real time. Nothing in the market may."""
        self.events: list[Entry] = []
        self.has_commands = True
        """This is false for a turn that is taken only because something is due."""
        self.leaves_work = False
        """While the clock stands, this says after the commit whether more is due at the same instant."""
        self.work = 0
        self.work_limit: int | None = None
        """While a batch of orders runs, this is the value of `work` that the batch may not pass."""
        self.may_undo_batch = False
        """This is true while a later order of the batch can undo the current one, which must then fit `work_limit`."""
        self.sender = ""
        """This is the member whose command is running."""
        self.sent_at = 0.0
        """The running command was queued at this real time. It is 0 for work that came through no queue."""
        self.work_of: Counter[str] = Counter()
        """This counts, by member, the running command's work that was set up beforehand, such as entering stops."""
        self.next_seq = head.seq + 1
        """The next event gets this number."""
        self._token = secrets.randbits(63)
        self._live_states = live_states
        self._handlers = handlers
        self.references_at_start = references
        self._current = dict(references.parts)
        self._inserts: list[models.Model] = []
        self._audits: list[tuple[object, ...]] = []
        self._inverses: list[tuple[Callable[..., object], tuple[Any, ...]]] = []
        self._written_inverses = 0
        self._changed_kinds: set[type[Reference]] = set()
        self._counter_was_set = False
        self._afterwards: dict[Hashable, None] = {}
        self.derived: dict[object, Any] = {}
        """Commands cache here what they work out from the reference data. It is emptied when that data changes."""
        self.prepared: Any = None
        """This is what `preparing.run` has worked out for its action before this turn."""

    @property
    def is_full(self) -> bool:
        return self.work >= MAX_WORK

    def count_work(self, orders: int) -> None:
        """Count orders looked at or changed, whether or not that is undone later."""
        if self.work // MAX_WORK != (self.work + orders) // MAX_WORK:
            keep_alive()
        self.work += orders

    @contextmanager
    def set_up_by(self, member: str) -> Iterator[None]:
        """Count the block's work as this member's. Another member's work does not count against the sender's batch."""
        before, counted, limit = self.work, self.work_of.total(), self.work_limit
        is_anothers = member != self.sender
        if is_anothers:
            self.work_limit = None
        try:
            yield
        finally:
            if is_anothers:
                self.work_limit = limit
            work = self.work - before
            share = work - (self.work_of.total() - counted)  # An inner block has counted its own.
            spared = work if is_anothers else 0
            self._shift_work(member, share, spared)
            self.on_undo(self._shift_work, member, -share, -spared)  # Work that is undone is the sender's after all.

    def _shift_work(self, member: str, share: int, spared: int) -> None:
        self.work_of[member] += share
        if self.work_limit:
            self.work_limit += spared

    def fill(self) -> None:
        """Count the turn as full, so that the next one follows at once."""
        self.work = max(self.work, MAX_WORK)

    @property
    def has_changed_references(self) -> bool:
        return bool(self._changed_kinds)

    def move_to(self, instant: datetime) -> None:
        """Go on at a later instant, before which nothing is due. A sandbox thus shares a commit among many instants."""
        self.now, self.work = instant, 0

    def live_state(self, kind: type[K]) -> K:
        live_state: K = self._live_states[kind]
        return live_state

    def reference(self, kind: type[R]) -> R:
        """Give reference data as this turn has left it."""
        if kind not in self._current:
            self._current[kind] = kind.load()
        part: R = self._current[kind]
        return part

    def reference_changed(self, kind: type[Reference]) -> None:
        """Say that rows behind `kind` were just saved. Every process then reloads that kind.

        A higher app's reference that reads the same rows names `kind` in its `follows`, and is reloaded too.
        """
        following = [other for other in self.references_at_start.parts if kind in getattr(other, "follows", ())]
        for each in (kind, *following):
            self._changed_kinds.add(each)
            self._forget(each)
            self.on_undo(self._forget, each)

    def _forget(self, kind: type[Reference]) -> None:
        self._current.pop(kind, None)
        self.derived.clear()

    def ask(self, request: object) -> None:
        """Have higher apps do their part of a change now. `m7site/exchange.py` lists each request's handlers."""
        for handler in self._handlers[type(request)]:
            handler(self, request)

    def ask_afterwards(self, request: Hashable) -> None:
        """Ask once the running command is done. Equal requests are asked once, and may outlast a command's undoing."""
        self._afterwards[request] = None

    def end_command(self) -> None:
        """Ask what was left for afterwards. The journal calls this after each command, action and due item."""
        while self._afterwards:
            self.ask(self._afterwards.popitem()[0])

    def next_number(self, counter: str, step: int = 1) -> int:
        counters = self.head.counters
        last: int = counters.get(counter, 0)
        counters[counter] = last + step
        self._inverses.append((counters.__setitem__, (counter, last)))
        return last + step

    def set_counter(self, counter: str, value: int | None) -> None:
        """Set one of the head's counters, or remove it. Unlike a number that is given out, this is never undone."""
        if value is None:
            self.head.counters.pop(counter, None)
        else:
            self.head.counters[counter] = value
        self._counter_was_set = True

    def emit(self, audience: str, type_: str, data: object, *, topic: str = "", numbers: int = 1) -> None:
        """Add an event, which is delivered if and when the turn commits. It takes `numbers` numbers of its topic."""
        topic_seq = self.next_number(TOPIC + topic, numbers) if topic else None
        event = self.next_seq, audience, type_, encode(data).decode(), self._token, topic, topic_seq, self.now
        self.events.append(_new_tuple(Entry, event))
        self.next_seq += 1

    def insert(self, row: models.Model) -> None:
        """Store a new row when the turn writes. Queued commands may call this, but not `save`."""
        self._inserts.append(row)
        self.on_undo(self._inserts.pop)

    def audit(
        self, action: str, *, actor: str, subject: object, old: Values | None = None, new: Values | None = None
    ) -> None:
        self._audits.append((self.now, actor, action, str(subject), *plain((old, new))))
        self.on_undo(self._audits.pop)

    def on_undo(self, inverse: Callable[..., object], *arguments: object) -> None:
        """Record how to take back a change to memory that was just made."""
        self._inverses.append((inverse, arguments))

    def savepoint(self) -> tuple[int, int]:
        return len(self._inverses), len(self.events)

    def undo(self, savepoint: tuple[int, int]) -> None:
        """Take back memory and events. Rows that were written need the database's rollback too."""
        inverses, events = savepoint
        assert not 0 < inverses < self._written_inverses, "cannot undo into the middle of a write"
        while len(self._inverses) > inverses:
            inverse, arguments = self._inverses.pop()
            inverse(*arguments)
        self.next_seq -= len(self.events[events:])
        del self.events[events:]

    def write_rows(self) -> None:
        """Bring the tables up to date with memory, for an action that is about to query them."""
        for live_state in self._live_states.values():
            live_state.write(self)
        self._written_inverses = len(self._inverses)

    def finish(self) -> References:
        """Write everything but the commit, and give the reference data that will hold after it."""
        head = self.head
        self.write_rows()
        AUDITS.write(self._audits)
        by_model = defaultdict(list)
        for row in self._inserts:
            by_model[type(row)].append(row)
        for model, rows in by_model.items():
            model._default_manager.bulk_create(rows)
        references = self.references_at_start
        if self._changed_kinds:
            head.reference_version += 1
            head.counters |= {stamp_name(kind): self._token for kind in self._changed_kinds}
            self.emit(audiences.PROCESSES, "reference", {"version": head.reference_version})
            references = References.at(head, {kind: self.reference(kind) for kind in references.parts})
        if self.events:
            EVENTS.write(self.events)
            head.seq, head.token, head.at = self.next_seq - 1, self._token, self.now
        if self.events or self._counter_was_set:
            store(head)
        return references
