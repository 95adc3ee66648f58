"""The limit reset (DFS170 4.2), with its housekeeping (6)."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import F
from msgspec.structs import replace

from base.clock import trading_day
from journal import audiences
from journal.memory import Due, References
from journal.turn import Turn
from members.directory import SYSTEM, Caller, require
from members.roles import Right
from messages import notices
from messages.actions import announce
from risk import shapes
from risk.ledger import Ledger
from risk.limits import initial_limit
from risk.models import CashLimit, LimitReset
from risk.policy import RiskPolicy
from risk.queries import in_force, live_limits


def reset_limits(turn: Turn, *, actor: Caller = SYSTEM) -> LimitReset:
    """Put deferred changes in force, choose each limit for today, and stop counting the trades so far."""
    require(turn, actor, Right.OPERATE)
    day = trading_day(turn.now)
    reset = LimitReset.objects.create(at=turn.now, day=day, after_seq=turn.next_seq - 1, actor=actor.code)
    turn.reference_changed(RiskPolicy)
    _activate_deferred(turn)
    _archive_expired(turn, day)
    ledger, limits = turn.keeper(Ledger), in_force(live_limits())
    for key in sorted({*ledger.balances, *limits}):
        initial = initial_limit(limits[key], day=day)
        ledger.set(turn, key, replace(ledger.balance(key), initial=initial, trades=0, gross_trades=0, chosen_on=day))
    announce(turn, notices.LIMITS_RESET, audiences.EVERYONE, day=day)
    ledger.enforce_change(turn, confirm=True)
    turn.audit("cash_limit.reset", actor=actor.code, subject=day)
    return reset


def due_reset(references: References, now: datetime) -> Iterator[Due]:
    """However many resets were missed, one is due, and it is for today."""
    at = references[RiskPolicy].next_reset_at
    if at <= now:
        yield Due(at, "reset the cash limits", reset_limits, precedes_commands=True)


def _activate_deferred(turn: Turn) -> None:
    waiting = [row for row in live_limits().filter(activation=CashLimit.Activation.DEFERRED) if row.is_waiting]
    rows = live_limits().filter(id__in=[row.id for row in waiting])
    rows.update(amount_in_force=F("amount"), valid_from_in_force=F("valid_from"), valid_to_in_force=F("valid_to"))
    _tell(turn, "activated", list(rows))


def _archive_expired(turn: Turn, day: date) -> None:
    expired = live_limits().filter(valid_to__lt=day)
    _tell(turn, "archived", list(expired))
    expired.update(is_archived=True)


def _tell(turn: Turn, action: str, limits: list[CashLimit]) -> None:
    for limit in limits:
        turn.emit(audiences.member(limit.member_id), "cash_limit", shapes.changed(action, shapes.show_limit(limit)))
