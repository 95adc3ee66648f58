"""One process's part in disconnect actions: it leases its own connections, and ends those of servers that died."""

import asyncio
import secrets
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial

from django.db import transaction
from django.db.models import Min

from base.clock import EPOCH
from base.errors import Refusal
from journal.job import Job, Lane
from journal.journal import Journal
from journal.schedules import Due
from journal.sequencer import Sequencer
from journal.turn import Turn
from members.connections import actions, refusals
from members.connections.models import Action, Connection, Loss
from members.directory import Caller, Directory

RENEW_AFTER = timedelta(seconds=3)
LOOK_AFTER = timedelta(seconds=5)
"""Less than any lease lasts, so one that is granted after a look cannot run out before the next."""
MAX_LOGINS_PER_MINUTE = 300


def call_in_loop(loop: asyncio.AbstractEventLoop, callback: Callable[..., object], *arguments: object) -> None:
    with suppress(RuntimeError):  # The loop has ended, and its sockets with it.
        loop.call_soon_threadsafe(callback, *arguments)


class Step(Job):
    """Queued work that writes rows itself."""

    def __init__(
        self,
        member: str,
        work: Callable[[Turn], object],
        *,
        must_run: bool = False,
        withdraws: bool = False,
        on_finish: Callable[[object], object] | None = None,
    ) -> None:
        self.member, self.must_run, self.withdraws = member, must_run, withdraws
        self._work, self._on_finish = work, on_finish

    def run(self, turn: Turn) -> object:
        with transaction.atomic():
            return self._work(turn)

    def finish(self, outcome: object) -> None:
        if self._on_finish:
            self._on_finish(outcome)


class Watch:
    """A timer of the journal, so a lease that has run out is dealt with before any command of any process."""

    def __init__(self) -> None:
        self.server = secrets.token_hex(16)
        self._held: dict[str, Callable[[], object]] = {}
        """What to call if another ends that connection. Only a turn touches it."""
        self._endings_seen = 0
        self._look_at = self._renewed_at = self._minute = EPOCH
        self._logins: Counter[str] = Counter()

    def attach(self, journal: Journal, sequencer: Sequencer, queue: Callable[[Job], None]) -> None:
        """`queue` puts a job behind every command that this process has admitted."""
        self._journal, self._sequencer, self.queue = journal, sequencer, queue
        journal.on_long_turn = actions.prolong

    # For sockets, in the event loop

    def count_login(self, user: str) -> None:
        """A login is no load to the throttler, but takes room in a turn."""
        now = self._journal.clock.real_now()
        if (minute := now.replace(second=0, microsecond=0)) != self._minute:
            self._minute, self._logins = minute, Counter()
        self._logins[user] += 1
        if self._logins[user] > MAX_LOGINS_PER_MINUTE:
            refusal = refusals.TOO_MANY_LOGINS(limit=MAX_LOGINS_PER_MINUTE)
            refusal.retry_after = 60 - now.second
            raise refusal

    async def run(self, member: str, work: Callable[[Turn], object], *, lane: Lane | None = None) -> object:
        """Do work in a turn, behind the commands admitted so far, and give its result after the commit."""
        outcomes: asyncio.Queue[object] = asyncio.Queue()
        step = Step(member, work, on_finish=partial(call_in_loop, asyncio.get_running_loop(), outcomes.put_nowait))
        step.lane = lane
        self.queue(step)
        if isinstance(outcome := await outcomes.get(), Refusal):
            raise outcome
        return outcome

    def release(self, caller: Caller, connection: str, *, withdraws: bool) -> None:
        """`withdraws` says that the connection has a disconnect action."""
        work = partial(self._disconnect, connection=connection)
        self.queue(Step(caller.member, work, must_run=True, withdraws=withdraws))

    # For the process

    def take_over(self, turn: Turn) -> None:
        """For the start of an exchange's only server: whatever was connected was so to its predecessor."""
        actions.lose(turn, Connection.objects.exclude(server=self.server), server=self.server)

    def forget(self) -> None:
        """Start anew after a reset, which has ended every login. The caller holds the journal's mutex."""
        self._held, self._endings_seen, self._logins = {}, 0, Counter()
        self._look_at = self._renewed_at = self._minute = EPOCH

    def keep_leases(self) -> None:
        """Renew this process's own, and see to others' even if no command comes and Celery is down."""
        now = self._journal.clock.real_now()
        if (self._held and abs(now - self._renewed_at) >= RENEW_AFTER) or self.is_due(now):
            with self._journal.turn() as turn:
                actions.renew(turn, server=self.server)
            self._renewed_at = now

    def is_due(self, now: datetime) -> bool:
        return Connection.objects.filter(lease_ends_at__lte=self._journal.clock.real_now()).exists()

    # In a turn

    def hold(self, connection: str, on_dismissed: Callable[[], object]) -> None:
        self._held[connection] = on_dismissed

    def due(self, turn: Turn) -> Iterable[Due]:
        """What this remembers is only ever what was committed before the turn, so a failed turn needs no undoing."""
        if (endings := turn.head.counters.get(actions.ENDINGS, 0)) != self._endings_seen:
            recent = Loss.objects.filter(
                number__gt=self._endings_seen, detected_at__gt=turn.now - actions.KEEP_TOLD_LOSSES
            )
            self._follow_up(turn, recent.exclude(server=self.server))
            self._endings_seen = endings
        now = turn.real_now
        if now < self._look_at <= now + LOOK_AFTER:  # A later look would come from a clock that was set back.
            return ()
        first = Connection.objects.aggregate(first=Min("lease_ends_at"))["first"]
        self._look_at = min(first or now + LOOK_AFTER, now + LOOK_AFTER)
        if now < self._look_at:
            return ()
        return [
            Due(
                turn.now - (now - first),
                "end the connections whose lease has run out",
                self._expire,
                precedes_commands=True,
            )
        ]

    def next_at(self, turn: Turn) -> None:
        """Leases keep real time, so a sandbox's clock stops for none."""

    def _expire(self, turn: Turn) -> None:
        run_out = Connection.objects.filter(lease_ends_at__lte=turn.real_now)
        self._follow_up(turn, actions.lose(turn, run_out, server=self.server))

    def _disconnect(self, turn: Turn, *, connection: str) -> None:
        self._held.pop(connection, None)
        actions.disconnect(turn, connection=connection, server=self.server)

    def _follow_up(self, turn: Turn, losses: Iterable[Loss]) -> None:
        """Stop the sockets whose login has ended, and have these losses cover what was admitted here before them."""
        if self._held:
            for gone in self._held.keys() - Connection.objects.filter(server=self.server).values_list("id", flat=True):
                self._held.pop(gone)()
        for loss in losses:
            if loss.action != Action.NO:
                user = turn.reference(Directory).users[loss.user_id]
                work = partial(actions.hibernate, user=user, groups=loss.groups)
                again = Step(user.member, work, must_run=True, withdraws=True)
                self._sequencer.submit_behind(again, older_than=(turn.now - loss.detected_at).total_seconds())
