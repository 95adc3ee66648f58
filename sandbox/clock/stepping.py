"""This module takes a stopped clock from instant to instant, and finishes all that is due at each before it goes on."""

import threading
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial

from auctions.actions.sessions import AuctionSchedule
from auctions.results.queries import next_to_clear
from base.chores import Chore
from base.clock import TICK, midnight, next_hour, trading_day
from base.errors import UNAVAILABLE
from risk.policy import RiskPolicy
from sandbox.clock.moves import Moves
from trading.gateway.gateway import Gateway

RETRY_AFTER = timedelta(seconds=1)
"""If something is still due after its turn, the clock moves on by this much."""
LEASE_POLL_SECONDS = 0.2


class Stepper:
    def __init__(
        self, gateway: Gateway, moves: Moves, *, clearing: Chore, hourly: Sequence[Chore], stopping: threading.Event
    ) -> None:
        """The `hourly` chores run at each hour, at midnight and after a reset of the limits, in the order given."""
        self.chores = (clearing, *hourly)
        self._gateway, self._journal, self._clock = gateway, gateway.journal, gateway.journal.clock
        self._moves, self._clearing, self._hourly = moves, clearing, hourly
        self._stopping = stopping
        self._chores_done_for: tuple[datetime, datetime] | None = None
        self._cleared_for: AuctionSchedule | None = None
        """Within an advance, a session comes to need clearing only by a change of its state, which replaces this."""

    def run_to(self, until: datetime, *, should_stop: Callable[[], object]) -> bool:
        """Say whether the clock got there. Wherever it stops, everything up to that instant has happened."""
        self._cleared_for = None
        while True:
            now = self._clock.now()
            limit = min(until, _next_chores(now))
            due, move = self._finish_due(limit), self._moves.next_at()
            if move == now:
                self._moves.make(then=partial(self._finish_due, now), share_until=min(until, _next_chores(now) - TICK))
                continue
            if now >= until or should_stop():
                return now >= until
            if due and due <= now:
                due = now + RETRY_AFTER
            self._clock.stands_at = min(filter(None, (due, move, limit)))

    def clear_sessions(self) -> None:
        """Clear every session that wants it. The lease of a worker that has crashed is waited out."""
        self._clearing()
        while next_to_clear(None) and not self._stopping.is_set():
            if not next_to_clear(self._clock.real_now()):
                self._stopping.wait(LEASE_POLL_SECONDS)
            self._clearing()

    def _finish_due(self, looking_to: datetime) -> datetime | None:
        """Give the next instant at which the market or the throttler has something due."""
        gate, sequencer = self._gateway.gate, self._gateway.sequencer
        gate.tick()
        if sequencer.depth and not sequencer.run_steps():
            raise UNAVAILABLE(cause="a turn failed")
        while True:
            due = self._journal.finish_due(looking_to=looking_to)
            if not self._do_chores():
                return min(filter(None, (due, gate.next_check())), default=None)

    def _do_chores(self) -> bool:
        """Say whether any was due. A clearing takes none of the exchange's time, even if a timer has started it."""
        if self._stopping.is_set():
            raise UNAVAILABLE(cause="the exchange is shutting down")
        now = self._clock.now()
        schedule = self._journal.references[AuctionSchedule]
        if self._clearing.lock.locked() or (schedule is not self._cleared_for and next_to_clear(None)):
            self.clear_sessions()
            return True
        self._cleared_for = schedule
        occasion = _next_chores(now), self._journal.references[RiskPolicy].next_reset_at
        if occasion == self._chores_done_for:
            return False
        for chore in self._hourly:
            chore()
        self._chores_done_for = occasion
        return True


def _next_chores(now: datetime) -> datetime:
    """Give the next whole hour, or the exchange's midnight in a zone where that comes first."""
    return min(next_hour(now), midnight(trading_day(now) + timedelta(days=1)))
