"""The database as the sequencer: every change of market state, from any process, runs in a turn."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import datetime, timedelta
from itertools import filterfalse

from django.db import Error as DatabaseError
from django.db import InterfaceError, OperationalError, connection, transaction

from base.clock import TICK, Clock
from base.errors import OUTCOME_UNKNOWN, UNAVAILABLE, Refusal
from base.services import service
from journal.backends.postgresql.deadline import STATEMENT_SECONDS, statement_limit
from journal.database import drop_suspect_connection, snapshot
from journal.head import lock, read
from journal.memory import Reference, References
from journal.models import Event, Head, new_epoch
from journal.mutex import FairMutex
from journal.schedules import Due, Schedule, Timer
from journal.tally import TurnTally
from journal.turn import Entry, Handlers, LiveState, Reported, Turn

logger = logging.getLogger(__name__)

PATIENCE_SECONDS = 5
"""A command waits this long for its turn. After that it is refused rather than traded late."""
STOPPED_PATIENCE_SECONDS = 60
"""While a sandbox's clock stands, no command can be late, so only a fault ends its wait."""
RETRY_DUE_AFTER = timedelta(seconds=5)
LONG_TURN = timedelta(seconds=1)


def read_head() -> Head:
    return read() or Head.objects.get_or_create(id=1, defaults={"epoch": new_epoch()})[0]


def between_turns() -> AbstractContextManager[None]:
    """Hold off turns for a write outside the market. SQLite's own lock is unfair, so a flood would starve it."""
    journal = service(Journal)
    return journal.mutex.held(timeout=journal.patience_seconds)


class Journal:
    def __init__(
        self,
        clock: Clock,
        *,
        references: Sequence[type[Reference]],
        live_states: Sequence[type[LiveState]],
        schedules: Sequence[Schedule],
        timers: Sequence[Timer] = (),
        handlers: Handlers | None = None,
        alert: Callable[[Turn, str], None],
    ) -> None:
        """The live states write in the order given. `alert` tells operators the name of a due item that fails."""
        self.clock = clock
        self.mutex = FairMutex()
        self.tally = TurnTally()
        self.on_commit: Callable[[int, list[Entry]], object] | None = None
        """This is called after a commit, with the previous commit's token and the new events."""
        self.on_long_turn: Callable[[timedelta], object] | None = None
        """This is called just before a long turn commits, with the time for which it has kept everyone waiting."""
        self._reference_kinds = references
        self._live_state_kinds = live_states
        self._schedules = schedules
        self._timers = timers
        self._handlers = handlers or {}
        self._alert = alert
        self._references: References | None = None
        self._reloading = threading.Lock()
        self._publishing = threading.Lock()
        self._live_states: dict[type[LiveState], LiveState] = {}
        self._seq = self._token = 0
        self._retry_due_at: dict[str, datetime] = {}

    @property
    def references(self) -> References:
        """Give the newest committed reference data that this process has seen. Any thread may read it."""
        return self._references or self.refresh()

    @property
    def patience_seconds(self) -> int:
        return STOPPED_PATIENCE_SECONDS if self.clock.stands_at else PATIENCE_SECONDS

    def refresh(self) -> References:
        """Take up what other processes have changed in the reference data, without the turn."""
        # Read before locking: a thread that waited under the lock for a pooled connection would block those with one.
        head = read_head()
        self._follow_clock(head)
        if self._is_behind(head.reference_version):
            with self._reloading:
                if self._is_behind(head.reference_version):
                    with statement_limit(STATEMENT_SECONDS), snapshot():
                        self._publish(References.load(read_head(), self._reference_kinds, self._references))
        assert self._references
        return self._references

    @contextmanager
    def reading(self) -> Iterator[References]:
        """Run the block in a snapshot of the tables, and give it the reference data of that snapshot."""
        known = self.refresh()
        with snapshot():
            head = read_head()
            is_current = known.version == head.reference_version
            yield known if is_current else References.load(head, self._reference_kinds, known)

    def forget(self) -> None:
        """Drop what is in memory, because the tables hold another history now. The caller holds the mutex."""
        self._live_states, self._retry_due_at = {}, {}

    def run_due(self, stopping: threading.Event | None = None) -> None:
        """Apply what has fallen due. Calling it twice, late or never does no harm: every turn does the same."""
        while self._is_anything_due():
            with self._turn(has_commands=False) as turn:
                pass
            if not turn.is_full or (stopping and stopping.is_set()):
                break

    def finish_due(self, *, looking_to: datetime) -> datetime | None:
        """Apply what is due, and all that follows from it at the same instant. Give `next_due` after that."""
        while True:
            with self._turn(has_commands=False) as turn:
                following = self.next_due(turn, by=looking_to)
            if not (turn.events or turn.is_full):
                return following

    def next_due(self, turn: Turn, *, by: datetime) -> datetime | None:
        """Give the first instant at which anything is due, if that is by `by`. It may have passed already.

        An item that has failed does not count. It is tried again where a sandbox's clock stops for something else.
        """

        def is_failing(item: Due) -> bool:
            return item.name in self._retry_due_at and item.at <= turn.now

        references = turn.references_at_start
        timed = ((timer, at) for timer in self._timers if (at := timer.next_at(turn)) and at <= by)
        found = [at for timer, at in timed if not (self._retry_due_at and any(map(is_failing, timer.due(turn))))]
        # A schedule leaves out what a later item overtakes, such as an opening. So it is asked again just before that.
        while by >= turn.now and (first := next(filterfalse(is_failing, self._due(references, by)), None)):
            found.append(first.at)
            by = first.at - TICK
        return min(found, default=None)

    @contextmanager
    def turn(self) -> Iterator[Turn]:
        """Run the block as the exchange's only writer, and commit all of it or nothing.

        This raises a refusal with status 503 if nothing was stored, and 504 if that is not known.
        While the clock stands, work that is left to later turns is done before this returns, and not by a real timer.
        """
        try:
            with self._turn() as turn:
                yield turn
        except Reported as refusal:
            with self._turn() as turn:
                refusal.report(turn)
            raise
        if turn.leaves_work:
            with suppress(Refusal):  # The block's own turn is committed, whatever becomes of these.
                self.finish_due(looking_to=turn.now)

    @contextmanager
    def _turn(self, *, has_commands: bool = True) -> Iterator[Turn]:
        with self.mutex.held(timeout=self.patience_seconds), statement_limit(STATEMENT_SECONDS):
            committing, asked_at = False, time.perf_counter()
            try:
                drop_suspect_connection()
                if not self._live_states:
                    self._load()
                with transaction.atomic(durable=True):
                    turn, began = self._begin(), self.clock.real_now()
                    turn.has_commands = has_commands
                    # Until it is known to match the tables again, memory counts as lost.
                    live_states, self._live_states = self._live_states, {}
                    start, token_before = turn.savepoint(), turn.head.token
                    counters_before = turn.head.counters.copy()
                    try:
                        retry_due_at = self._apply_due(turn)
                        yield turn
                        turn.end_command()
                    except Exception:
                        turn.undo(start)
                        self._live_states = live_states
                        raise
                    references = turn.finish()
                    turn.leaves_work = bool(self.clock.stands_at) and self._leaves_work(turn, references)
                    if self.on_long_turn and (took := self.clock.real_now() - began) > LONG_TURN:
                        self.on_long_turn(took)
                    committing = True
            except DatabaseError as error:
                logger.error("A turn failed in the database: %s", error)
                self.tally.failed(error)
                if not connection.in_atomic_block:
                    connection.close()
                if committing:
                    raise OUTCOME_UNKNOWN() from error
                raise UNAVAILABLE(cause="the database could not store it") from error
            self._live_states, self._seq, self._token = live_states, turn.head.seq, turn.head.token
            self._retry_due_at = retry_due_at
            self.tally.committed(time.perf_counter() - asked_at, counters_before, turn.head.counters)
            if turn.events:
                self.tally.stored()
            self._publish(references)
            if turn.events and self.on_commit:
                self.on_commit(token_before, turn.events)

    def _leaves_work(self, turn: Turn, references: References) -> bool:
        timed = (timer.next_at(turn) for timer in self._timers)
        return any(at and at <= turn.now for at in timed) or bool(self._due(references, turn.now))

    def _is_behind(self, version: int) -> bool:
        return self._references is None or self._references.version < version

    def _publish(self, references: References, *, is_newest: bool = False) -> None:
        """The holder of the head's lock passes `is_newest`, as the version may have fallen after a restore."""
        with self._publishing:
            if is_newest or self._is_behind(references.version):
                self._references = references

    def _load(self) -> None:
        """Read the live state from a snapshot, which for a large market takes too long for the lock."""
        read_head()
        with snapshot():
            head = read_head()
            self._live_states, self._seq = {kind: kind() for kind in self._live_state_kinds}, 0
            self._catch_up(head)
        self.refresh()

    def _begin(self) -> Turn:
        head, real_time = lock()
        references, is_same_history = self.references, True
        if (head.seq, head.token) != (self._seq, self._token):
            is_same_history = not self._seq or Event.objects.filter(seq=self._seq, token=self._token).exists()
            if is_same_history:
                self._catch_up(head)
            else:
                logger.warning("The database holds another history than this process's memory. Reloading.")
                self._load()
        if references.version != head.reference_version or not is_same_history:
            references = References.load(head, self._reference_kinds, references if is_same_history else None)
            self._publish(references, is_newest=True)
        self._follow_clock(head)
        now = max(head.at, self.clock.now(real_time))
        return Turn(head, now, self.clock.real_now(real_time), references, self._live_states, self._handlers)

    def _follow_clock(self, head: Head) -> None:
        if not self.clock.is_driven:
            head.set_clock(self.clock)

    def _catch_up(self, head: Head) -> None:
        live_states, self._live_states = self._live_states, {}
        for live_state in live_states.values():
            live_state.catch_up(self._seq)
        self._live_states, self._seq, self._token = live_states, head.seq, head.token

    def _is_anything_due(self) -> bool:
        references, now = self.refresh(), self.clock.now()
        return bool(self._due(references, now)) or any(timer.is_due(now) for timer in self._timers)

    def _due(self, references: References, now: datetime, timed: Sequence[Due] = ()) -> list[Due]:
        items = [*(item for schedule in self._schedules for item in schedule(references, now)), *timed]
        ready = (item for item in items if self._retry_due_at.get(item.name, now) <= now)
        return sorted(ready, key=lambda item: item.at)

    def _apply_due(self, turn: Turn) -> dict[str, datetime]:
        """Run what is due. Give the failing items' retry times, which are kept only if their alerts are committed."""
        retry_at = dict(self._retry_due_at)
        timed = [item for timer in self._timers for item in timer.due(turn)]
        for item in self._due(turn.references_at_start, turn.now, timed):
            if turn.is_full and not (turn.has_commands and item.precedes_commands):
                continue  # The rest keep their order, and the next turn goes on with them.
            savepoint = turn.savepoint()
            try:
                with transaction.atomic():
                    item.run(turn)
                    turn.end_command()
            except (OperationalError, InterfaceError):
                raise
            except Exception:
                # One faulty item must not stop the market. Matching goes by the clock, so a
                # contract that fails to close still trades no further.
                logger.exception("Could not %s", item.name)
                turn.undo(savepoint)
                if item.name not in retry_at:
                    self._alert(turn, item.name)
                retry_at[item.name] = turn.now + RETRY_DUE_AFTER
            else:
                retry_at.pop(item.name, None)
        return retry_at
