"""The limit reset (DFS170 4.2), with its housekeeping (6)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Exists, F, Min, OuterRef, Q, QuerySet
from msgspec.structs import replace

from base.clock import trading_day
from journal import audiences
from journal.memory import References
from journal.schedules import Due
from journal.turn import Turn
from members.directory import SYSTEM, Caller, require
from members.roles import Right
from messages import notices
from messages.actions import announce
from risk import backlog, schemas
from risk.backlog import AfterReset
from risk.ledger import Ledger
from risk.limits import Limit, initial_limit
from risk.models import CashLimit, CountedSession, LimitReset
from risk.policy import RiskPolicy
from risk.queries import Key, live_limits


def reset_limits(turn: Turn, *, actor: Caller = SYSTEM) -> LimitReset:
    """Put deferred changes in force, choose each limit for today, and stop counting the trades so far."""
    require(turn, actor, Right.OPERATE)
    backlog.require_empty(turn)
    day = trading_day(turn.now)
    reset = LimitReset.objects.create(at=turn.now, day=day, after_seq=turn.next_seq - 1, actor=actor.code)
    turn.reference_changed(RiskPolicy)
    activated, expired = _activate_deferred(), _ids(live_limits().filter(valid_to__lt=day))
    if len(activated) + len(expired) <= backlog.LIMITS_IN_A_TURN:
        tidy_up(turn, AfterReset(activated, expired))
    else:
        batches = [AfterReset(activated=ids) for ids in _in_batches(activated)]
        batches += [AfterReset(expired=ids) for ids in _in_batches(expired)]
        backlog.add(turn, actor=actor.code, packed=map(backlog.pack, batches))
    ledger, limits = turn.live_state(Ledger), _lowest_limits(day)
    for key in sorted({*ledger.balances, *limits}):
        initial = initial_limit(limits[key], day=day)
        ledger.set(turn, key, replace(ledger.balance(key), initial=initial, trades=0, gross_trades=0, chosen_on=day))
    CountedSession.objects.exclude(published_seq=None).delete()
    announce(turn, notices.LIMITS_RESET, audiences.EVERYONE, day=day)
    ledger.enforce_change(turn, confirm=True)
    turn.audit("cash_limit.reset", actor=actor.code, subject=day)
    return reset


def due_reset(references: References, now: datetime) -> Iterator[Due]:
    """However many resets were missed, one is due, and it is for today. A backlog of limits goes first."""
    policy = references[RiskPolicy]
    if policy.next_reset_at <= now and not policy.has_backlog:
        yield Due(policy.next_reset_at, "reset the cash limits", reset_limits, precedes_commands=True)


def tidy_up(turn: Turn, work: AfterReset) -> None:
    """Do the part of a reset that no balance depends on."""
    rows = CashLimit.objects.order_by("id")
    _tell(turn, "activated", list(rows.filter(id__in=work.activated)))
    _tell(turn, "archived", list(rows.filter(id__in=work.expired)))
    rows.filter(id__in=work.expired).update(is_archived=True)


def _activate_deferred() -> list[int]:
    """Put every deferred change in force, and give the ids of those limits."""
    has_same_end = Q(valid_to=F("valid_to_in_force")) | Q(valid_to=None, valid_to_in_force=None)
    in_force = live_limits().filter(has_same_end, amount=F("amount_in_force"), valid_from=F("valid_from_in_force"))
    waiting = (
        live_limits()
        .filter(activation=CashLimit.Activation.DEFERRED)
        .exclude(Exists(in_force.filter(id=OuterRef("id"))))
    )
    ids = _ids(waiting)
    waiting.update(amount_in_force=F("amount"), valid_from_in_force=F("valid_from"), valid_to_in_force=F("valid_to"))
    return ids


def _lowest_limits(day: date) -> dict[Key, list[Limit]]:
    """Of each kind, the lowest limit that is valid on a day. No other can apply, and no change is waiting by now."""
    valid = live_limits().filter(Q(valid_to=None) | Q(valid_to__gte=day), valid_from__lte=day)
    lowest = defaultdict(list)
    for member, currency, kind, amount in valid.values_list("member", "currency", "kind").annotate(Min("amount")):
        lowest[member, currency].append(Limit(kind, amount, day, day))
    return lowest


def _ids(rows: QuerySet[CashLimit]) -> list[int]:
    return list(rows.order_by("id").values_list("id", flat=True))


def _in_batches(ids: list[int]) -> list[list[int]]:
    return [ids[start : start + backlog.LIMITS_IN_A_TURN] for start in range(0, len(ids), backlog.LIMITS_IN_A_TURN)]


def _tell(turn: Turn, action: str, limits: list[CashLimit]) -> None:
    for limit in limits:
        turn.emit(audiences.member(limit.member_id), "cash_limit", schemas.changed(action, schemas.show_limit(limit)))
