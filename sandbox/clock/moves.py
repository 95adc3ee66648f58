"""This module has the actors make their moves, each once and at its own instant."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial

from django.db import Error as DatabaseError

from base.clock import EPOCH, TICK
from base.errors import UNAVAILABLE, Refusal
from journal import audiences
from journal.journal import read_head
from journal.sequencer import MAX_PER_TURN, Steps
from journal.turn import Turn
from members.directory import Directory
from sandbox.clock.actors import BotCommand, Script, Traders
from trading.gateway.gateway import Gateway, PendingCommand

logger = logging.getLogger(__name__)

PLAYED = "sandbox_played_us"
"""This counter on the journal's head is the instant up to which the actors have moved."""


class _BotsCommand(PendingCommand):
    @property
    def is_paced(self) -> bool:
        """Waits go by real time, on which the bots must not depend."""
        return False


class Moves:
    def __init__(self, gateway: Gateway) -> None:
        self.traders: Traders | None = None
        self.scripts: list[Script] = []
        self._gateway, self._journal, self._clock = gateway, gateway.journal, gateway.journal.clock
        self._sent: list[PendingCommand] = []
        self._unsent: deque[BotCommand] = deque()
        self._answered = threading.Event()

    def next_at(self) -> datetime | None:
        """Give the instant of the next move, which is now if one is overdue."""
        if not (self.traders or self.scripts):
            return None
        played, now = _played(), self._clock.now()
        found = [script.next_move(played) for script in self.scripts]
        found.append(self._traders_next(max(played, now - TICK)))
        return min((max(at, now) for at in found if at), default=None)

    def traders_were_away(self, at_least: timedelta) -> bool:
        return bool(self.traders) and self._clock.now() - _played() >= at_least

    def make(self, *, then: Callable[[], object], share_until: datetime | None = None) -> None:
        """Make the moves of this instant: the scripts', then `then` if any has moved, and then the traders'.

        Up to `share_until`, the traders' next moves may follow in the same commit, and take the clock with them.
        """
        played, now = _played(), self._clock.now()
        if scripts := [script for script in self.scripts if (at := script.next_move(played)) and at <= now]:
            for script in scripts:
                _run(script, played, now)
            then()
        following = [at - TICK for script in self.scripts if (at := script.next_move(now))]
        self._run_steps(partial(self._steps, played=played, at=now, until=min([share_until or now, *following])))

    def _run_steps(self, steps: Steps) -> None:
        self._sent, self._unsent = [], deque()
        self._commit(steps)
        while self._unsent:  # The queue is bounded, so a large move takes several turns.
            self._commit(self._send_more)

    def _commit(self, steps: Steps) -> None:
        sequencer, answered = self._gateway.sequencer, len(self._sent)
        if sequencer.is_damaged():
            raise UNAVAILABLE(cause="the database is damaged")
        is_committed = sequencer.run_steps(steps)
        for pending in self._sent[answered:]:  # Some may have been left to later turns.
            while not pending.status:
                sequencer.wait(self._answered)
                self._answered.clear()
        if not is_committed:
            raise UNAVAILABLE(cause="the bots' moves could not be stored")

    def _send_more(self, turn: Turn) -> Iterator[None]:
        self._submit(turn)
        yield

    def _steps(self, turn: Turn, *, played: datetime, at: datetime, until: datetime) -> Iterator[None]:
        # A new sandbox's traders move with its first scripts, so that its market is there before the clock moves.
        move = at if self.traders and played == EPOCH else self._traders_next(max(played, at - TICK))
        while True:
            first_event = len(turn.events)
            if move == at:
                self._unsent.extend(self._decide(turn, at))
                self._submit(turn)
            turn.set_counter(PLAYED, (at - EPOCH) // TICK)
            yield
            move = self._traders_next(at)
            if not (move and move <= until and self._may_share(turn, move, first_event)):
                return
            self._clock.stands_at = at = move
            turn.move_to(at)

    def _traders_next(self, after: datetime) -> datetime | None:
        return self.traders.next_move(after) if self.traders else None

    def _decide(self, turn: Turn, at: datetime) -> list[BotCommand]:
        assert self.traders
        try:
            return list(self.traders.commands(turn, at))
        except DatabaseError:
            raise
        except Exception:
            logger.exception("The bots have stopped")
            self.traders = None
            return []

    def _submit(self, turn: Turn) -> None:
        users = turn.reference(Directory).users
        for _ in range(min(len(self._unsent), MAX_PER_TURN)):
            user, op, command = self._unsent.popleft()
            self._sent.append(pending := _BotsCommand(users[user], self._answered.set))
            self._gateway.submit(pending, op, command)
            pending.deadline = math.inf  # A slow computer must not get another market.

    def _may_share(self, turn: Turn, move: datetime, first_event: int) -> bool:
        """Say whether only the traders have been concerned so far, and nothing else happens up to their next move."""
        assert self.traders
        if len(self._sent) >= MAX_PER_TURN or self._gateway.sequencer.depth or turn.has_changed_references:
            return False
        told = {event.audience for event in turn.events[first_event:]}
        told.difference_update(map(audiences.member, self.traders.members))
        if any(audience.startswith(audiences.MEMBER_PREFIX) for audience in told):
            return False
        check = self._gateway.gate.next_check()
        return not (check and check <= move) and not self._journal.next_due(turn, by=move)


def _played() -> datetime:
    played: int = read_head().counters.get(PLAYED, 0)
    return EPOCH + played * TICK


def _run(script: Script, after: datetime, until: datetime) -> None:
    """A script's fault must not stop the clock. A failure of the database does, and the move is then made again."""
    try:
        script.move(after, until)
    except Exception as error:
        if isinstance(error, DatabaseError) or (isinstance(error, Refusal) and error.status >= 500):
            raise
        logger.exception("A move of %s failed", type(script).__name__)
