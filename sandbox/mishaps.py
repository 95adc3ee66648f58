"""This script carries out a scenario's mishaps, each through the action that an operator would use."""

import logging
from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime

from base.clock import instant_text, trading_day
from base.errors import Refusal
from base.services import service
from base.units import Cash, cash_text, quantity_text
from base.wire import Amount
from journal import audiences
from journal.journal import Journal, read_head
from journal.turn import Turn
from markets import halts
from markets.network.actions import set_capacity
from markets.network.schemas import NewCapacity
from members.connections.actions import lose
from members.connections.models import Connection
from members.directory import SYSTEM, Directory
from members.sockets import DROP
from risk.actions.cash_limits import CashLimitChange, NewCashLimit, change_limit, create_limit
from risk.models import CashLimit
from risk.queries import live_limits
from sandbox.clock.moves import Moves
from sandbox.scenarios.scenario import CapacityCut, CashCut, Drop, Halt, Mishap, Resumption, RuleChange
from sandbox.setup import SandboxSetup
from throttling.actions.rules import RuleForMany, apply_rule

logger = logging.getLogger(__name__)

DONE = "sandbox_mishaps_done"
"""This counter on the journal's head rises in the commit of each mishap, so a crash repeats none."""


def join(moves: Moves) -> None:
    """Add the script that carries out the stored scenario."""
    moves.scripts.append(Mishaps(service(Journal)))


class Mishaps:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def next_move(self, after: datetime) -> datetime | None:
        following = self._count_by(after)
        return self._all[following].at if following < len(self._all) else None

    def move(self, after: datetime, until: datetime) -> None:
        for number in range(read_head().counters.get(DONE, 0), self._count_by(until)):
            mishap = self._all[number]
            try:
                with self._journal.turn() as turn:
                    _carry_out(turn, mishap)
                    turn.set_counter(DONE, number + 1)
            except Refusal as refusal:
                if refusal.status >= 500:
                    raise
                # An operator has got there first, or has changed what the mishap names.
                logger.warning("The scenario's mishap of %s is left out: %s", instant_text(mishap.at), refusal.message)
                with self._journal.turn() as turn:
                    turn.set_counter(DONE, number + 1)
            self._journal.finish_due(looking_to=until)  # A halt must hibernate all its orders before it can end.

    @property
    def _all(self) -> Sequence[Mishap]:
        return self._journal.references[SandboxSetup].scenario.mishaps

    def _count_by(self, instant: datetime) -> int:
        return bisect_right(self._all, instant, key=lambda mishap: mishap.at)


def _carry_out(turn: Turn, mishap: Mishap) -> None:
    match mishap:
        case Halt(_, target):
            halts.halt(turn, actor=SYSTEM, target=target)
        case Resumption(_, target):
            halts.resume(turn, actor=SYSTEM, target=target)
        case CapacityCut(_, here, there, start, end, capacity):
            set_capacity(turn, actor=SYSTEM, new=NewCapacity(here, there, start, end, Amount(quantity_text(capacity))))
        case CashCut(_, member, currency, amount):
            _set_cash_limit(turn, member, currency, amount)
        case RuleChange(_, member, name, rule):
            apply_rule(turn, actor=SYSTEM, sent=RuleForMany(name, rule, [member]))
        case Drop(_, member):
            _drop(turn, member)


def _set_cash_limit(turn: Turn, member: str, currency: str, cash: Cash) -> None:
    """The lowest internal limit counts, so each that holds today gets the amount. A breach is confirmed."""
    amount, today = Amount(cash_text(cash)), trading_day(turn.now)
    own = live_limits().filter(member=member, currency=currency, kind=CashLimit.Kind.INTERNAL).order_by("id")
    ids = [limit.id for limit in own if limit.as_entered.covers(today)]
    for limit_id in ids:
        change = CashLimitChange(amount, activation="IMDT", confirm=True)
        change_limit(turn, actor=SYSTEM, limit_id=limit_id, change=change)
    if not ids:
        create_limit(turn, actor=SYSTEM, new=NewCashLimit(member, currency, amount, confirm=True))


def _drop(turn: Turn, member: str) -> None:
    """End the member's logins to the API, and have every process close its sockets. Pages stay connected."""
    users = sorted(code for code, user in turn.reference(Directory).users.items() if user.member == member)
    turn.emit(audiences.PROCESSES, DROP, users)
    lose(turn, Connection.objects.filter(user__in=users, session=""), server="scenario")
