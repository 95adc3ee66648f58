"""The driver owns a sandbox's clock. It advances it on request, and keeps it running at its speed.

At real speed the clock runs by itself, as a real exchange's does, and waits only for the actors' moves. At any other
speed it moves in small advances, so the market is the same as if it had been advanced by hand.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta
from time import monotonic

from django.db import Error as DatabaseError
from django.db import connection

from base.chores import Chore
from base.clock import MILLISECOND, instant_text, real_now
from base.errors import Refusal
from journal.actions import store_clock
from journal.journal import Journal, read_head
from journal.jumps import Jumps
from sandbox import refusals
from sandbox.clock.moves import Moves
from sandbox.clock.stepping import Stepper

logger = logging.getLogger(__name__)

MAX_ADVANCE = timedelta(days=62)
MAX_SPEED = 1_000_000
STEP_SECONDS = 0.1
LONGEST_STEP_SECONDS = 1.0
"""A clock that cannot keep up with its speed makes up for at most this much real time."""
LATEST_MOVE = timedelta(minutes=1)
"""At real speed, moves that are later than this are left out, as after the computer has slept."""
RETRY_SECONDS = 1.0


class ClockDriver:
    def __init__(
        self,
        journal: Journal,
        moves: Moves,
        new_stepper: Callable[[], Stepper],
        *,
        jumps: Jumps,
        interrupting: threading.Event,
        is_alone: bool,
    ) -> None:
        """Only an exchange's one process can take hold of its clock, as others could not follow it closely enough.

        The stepper and its chores break off while `interrupting` is set.
        """
        self.moves, self._interrupting, self._new_stepper = moves, interrupting, new_stepper
        self._journal, self._clock, self._is_alone = journal, journal.clock, is_alone
        self._stepper, self._jumps = new_stepper(), jumps
        self._moving = threading.Lock()
        self._advancing = threading.Lock()
        self._waiting: list[str] = []
        """Each caller that waits for the clock has an entry here: its reason to stop an advance, if it has one."""
        self._changed = threading.Event()
        self._has_notice = self._is_stopping = False
        self._stepped_at = 0.0
        self._thread: threading.Thread | None = None

    @property
    def is_advancing(self) -> bool:
        return self._advancing.locked()

    def by_timer(self, chore: Chore) -> None:
        """Run a chore for its real-time timer. While the clock stands, that may not decide when anything happens."""
        if not self._clock.stands_at or (chore.is_prompt and not self._moving.locked()):
            chore()

    def start(self) -> None:
        """Take up the stored clock, and keep it going in a thread."""
        self.take_up()
        self._thread = threading.Thread(target=self._run, name="clock", daemon=True)
        self._thread.start()

    def take_up(self) -> None:
        """Go on from the stored clock. One that was only held for a start or an advance runs again."""
        read_head().set_clock(self._clock)
        self._clock.is_driven, self._clock.waits_at = self._is_alone, None
        if self._clock.stands_at:
            self._release(self._clock.speed if self._is_alone else 1)

    def forget(self) -> None:
        """Take the clock of another history, and stand there. The caller has paused the driver."""
        read_head().set_clock(self._clock)
        self._clock.waits_at = None

    def start_afresh(self) -> None:
        """Step on with no memory of earlier steps."""
        self._stepper = self._new_stepper()

    def make_first_moves(self) -> None:
        """Have the actors open a new sandbox's market, all at one instant, before anyone else can come."""
        clock = self._clock
        before = clock.is_driven, clock.stands_at
        clock.is_driven, clock.stands_at = True, clock.now()
        try:
            self._make_overdue_moves()
        finally:
            clock.is_driven, clock.stands_at = before

    def give_notice(self) -> None:
        """End any advance, so that the server need not wait for its answer."""
        self._has_notice = True

    def stop(self) -> None:
        self._has_notice = self._is_stopping = True
        self._interrupting.set()
        self._changed.set()
        thread, self._thread = self._thread, None
        if thread:
            thread.join()
            with self._moving, suppress(Refusal, DatabaseError):
                self._clock.waits_at = None
                if self._clock.stands_at:
                    store_clock(self._clock)
            connection.close()

    def advance(self, to: datetime | timedelta) -> None:
        """Move on to an instant or by a duration, and return once everything that falls due by then has happened."""
        if not self._advancing.acquire(blocking=False):
            raise refusals.CLOCK_IS_ADVANCING()
        try:
            with self._held(""), self._jumps.jumping():
                self._advance(_checked(to, now=self._clock.now()))
        finally:
            self._advancing.release()

    def set_speed(self, speed: float) -> None:
        """Let the clock run at a multiple of real speed, or stand still at 0. This stops an advance."""
        with self._held("a speed was set"):
            if speed != self._clock.speed:
                self._clock.stands_at = self._clock.now()
                self._release(speed)

    @contextmanager
    def paused(self, cause: str) -> Iterator[None]:
        """Keep the actors and the chores from the exchange in this block. An advance ends, and is told the cause."""
        with self._held(cause, interrupts=True), ExitStack() as chores:
            self._interrupting.set()  # An earlier pause may have cleared it.
            for chore in self._stepper.chores:
                chores.enter_context(chore.lock)
            self._interrupting.clear()
            if self._is_stopping:
                self._interrupting.set()
            yield

    def _advance(self, until: datetime) -> None:
        clock = self._clock
        try:
            if not clock.stands_at:
                clock.stands_at = min(clock.now(), until)
                store_clock(clock)  # After a crash, the clock then goes on from the last turn.
            is_there = self._stepper.run_to(until, should_stop=self._reason_to_stop)
        except Refusal:
            if not self._interrupting.is_set():
                raise
            is_there = False
        finally:
            self._release(clock.speed)
        if not is_there:
            raise refusals.ADVANCE_STOPPED(now=instant_text(clock.now()), cause=self._reason_to_stop())

    def _reason_to_stop(self) -> str:
        return "the server is stopping" if self._has_notice else next(filter(None, self._waiting), "")

    @contextmanager
    def _held(self, reason: str, *, interrupts: bool = False) -> Iterator[None]:
        if not self._is_alone:
            raise refusals.SEVERAL_PROCESSES()
        self._waiting.append(reason)
        if interrupts:
            self._interrupting.set()
        with self._moving:
            self._waiting.remove(reason)
            try:
                yield
            finally:
                self._changed.set()

    def _release(self, speed: float) -> None:
        """Let a clock that stands go on from there."""
        clock, self._stepped_at = self._clock, monotonic()
        clock.speed = speed
        if speed == 1:
            clock.waits_at, clock.offset = self.moves.next_at(), clock.now() - real_now()
            clock.stands_at = None
        store_clock(clock)

    def _run(self) -> None:
        while not self._is_stopping:
            self._changed.clear()
            with self._moving:
                seconds = self._try_to_keep_going()
            self._changed.wait(seconds)
        connection.close()

    def _try_to_keep_going(self) -> float | None:
        try:
            return self._keep_going()
        except (Refusal, DatabaseError):
            connection.close()  # The turn has logged it, and the next attempt reconnects.
        except Exception:
            logger.exception("The sandbox's clock could not move on")
        self._clock.waits_at = None
        return RETRY_SECONDS

    def _keep_going(self) -> float | None:
        """Do what the speed asks for, and give the real seconds until there is more to do."""
        if self._clock.speed == 1:
            return self._follow_real_time()
        if not self._clock.speed:
            self._make_overdue_moves()
            return None
        since, self._stepped_at = self._stepped_at, monotonic()
        step = timedelta(seconds=min(self._stepped_at - since, LONGEST_STEP_SECONDS) * self._clock.speed)
        self._stepper.run_to(self._clock.now() + round(step / MILLISECOND) * MILLISECOND, should_stop=self._is_wanted)
        return max(self._stepped_at + STEP_SECONDS - monotonic(), STEP_SECONDS / 100)

    def _make_overdue_moves(self) -> None:
        if self.moves.next_at() == self._clock.now():
            self._stepper.run_to(self._clock.now(), should_stop=self._is_wanted)

    def _is_wanted(self) -> bool:
        return self._is_stopping or bool(self._waiting)

    def _follow_real_time(self) -> float | None:
        clock = self._clock
        if clock.waits_at and real_now() + clock.offset - clock.waits_at > LATEST_MOVE:
            clock.waits_at = None
        clock.waits_at = self.moves.next_at()
        if clock.waits_at == clock.now():
            self._finish_due()
            self.moves.make(then=self._catch_up if self.moves.traders_were_away(LATEST_MOVE) else self._finish_due)
            clock.waits_at = self.moves.next_at()
        return max((clock.waits_at - real_now() - clock.offset).total_seconds(), 0) if clock.waits_at else None

    def _catch_up(self) -> None:
        """Clear the auctions of a downtime before the bots trade, as their trades would use up the results' flows."""
        self._finish_due()
        self._stepper.clear_sessions()

    def _finish_due(self) -> None:
        self._journal.finish_due(looking_to=self._clock.now())


def _checked(to: datetime | timedelta, *, now: datetime) -> datetime:
    field, by = ("advance", to) if isinstance(to, timedelta) else ("to", to - now)
    if by < timedelta(0):
        raise refusals.CLOCK_GOES_BACK(field=field, now=instant_text(now))
    if by > MAX_ADVANCE:
        raise refusals.ADVANCE_TOO_FAR(field=field, now=instant_text(now), days=MAX_ADVANCE.days)
    return now + by
