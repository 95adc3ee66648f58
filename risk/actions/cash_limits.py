"""Entering, changing and deleting cash limits, and the limit reset (DFS170 3.2 and 4.2)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import Literal

from django.db.models import F, QuerySet
from msgspec import UNSET, UnsetType

from base.errors import INVALID_FIELD
from base.units import CENT, MAX_CASH, ONE, Cash, cash_text
from base.wire import Amount, Input, Label
from journal import audiences
from journal.memory import Due, References
from journal.turn import Turn
from markets.listing import Listing
from members.directory import SYSTEM, Caller, Directory, require
from members.roles import Right
from messages import notices, refusals
from messages.actions import announce
from risk.ledger import Key, Ledger
from risk.limits import Limit, initial_limit, is_breach
from risk.models import CashLimit, LimitReset
from risk.policy import RiskPolicy, trading_day
from risk.queries import show_limit

MAX_INTERNAL_LIMITS = 20


class NewCashLimit(Input, frozen=True):
    """valid_from defaults to today at the exchange, and no valid_to means no end."""

    member: Label
    currency: Label
    amount: Amount
    valid_from: date | None = None
    valid_to: date | None = None
    activation: Literal["IMDT", "DLYD"] = "IMDT"
    kind: Literal["internal"] = "internal"
    confirm: bool = False


class CashLimitChange(Input, frozen=True):
    """What is left out stays as it is. The member, the currency and the kind cannot change.

    With no activation, a change joins a deferred one that is waiting, and otherwise applies at once.
    """

    amount: Amount | None = None
    valid_from: date | None = None
    valid_to: date | UnsetType | None = UNSET
    activation: Literal["IMDT", "DLYD"] | None = None
    confirm: bool = False
    revision: int | None = None
    id: int | None = None
    member: Label | None = None
    currency: Label | None = None
    kind: Label | None = None


def create_limit(turn: Turn, *, actor: Caller, new: NewCashLimit) -> CashLimit:
    require(turn, actor, Right.OPERATE)
    turn.reference(Directory).check_member(new.member, field="member")
    if new.currency not in turn.reference(Listing).currencies:
        raise refusals.LIMIT_CURRENCY(field="currency", currency=new.currency)
    if _live().filter(member=new.member, kind=new.kind).count() >= MAX_INTERNAL_LIMITS:
        raise refusals.TOO_MANY_LIMITS(member=new.member, limit=MAX_INTERNAL_LIMITS)
    limit = CashLimit(
        member_id=new.member,
        currency=new.currency,
        kind=new.kind,
        amount=_checked_amount(new.amount),
        valid_from=_checked_start(turn, new.valid_from or trading_day(turn.now)),
        valid_to=new.valid_to,
        activation=new.activation,
    )
    _save(turn, limit, confirm=new.confirm)
    turn.audit("cash_limit.created", actor=actor.code, subject=limit.member_id, new=show_limit(limit))
    return limit


def change_limit(turn: Turn, *, actor: Caller, limit_id: int, change: CashLimitChange) -> CashLimit:
    require(turn, actor, Right.OPERATE)
    limit = find_limit(limit_id)
    old = show_limit(limit)
    if change.revision not in (None, limit.revision):
        raise refusals.STALE_RECORD(record=f"cash limit {limit_id}")
    limit.revision += 1
    for field in ("id", "member", "currency", "kind"):
        if getattr(change, field) not in (None, getattr(old, field)):
            raise INVALID_FIELD(field=field, cause="cannot be changed; enter another limit instead")
    limit.activation = change.activation or ("DLYD" if limit.is_waiting else "IMDT")
    if change.amount is not None:
        limit.amount = _checked_amount(change.amount)
    if change.valid_from and change.valid_from != limit.valid_from:
        limit.valid_from = _checked_start(turn, change.valid_from)
    if change.valid_to is not UNSET:
        limit.valid_to = change.valid_to
    _save(turn, limit, confirm=change.confirm)
    turn.audit("cash_limit.changed", actor=actor.code, subject=limit.member_id, old=old, new=show_limit(limit))
    return limit


def delete_limit(turn: Turn, *, actor: Caller, limit_id: int, confirm: bool = False) -> CashLimit:
    """Deleting always takes effect at once (3.2.5)."""
    require(turn, actor, Right.OPERATE)
    limit = find_limit(limit_id)
    CashLimit.objects.filter(id=limit_id).delete()
    _apply(turn, (limit.member_id, limit.currency), confirm=confirm)
    turn.audit("cash_limit.deleted", actor=actor.code, subject=limit.member_id, old=show_limit(limit))
    return limit


def reset_limits(turn: Turn, *, actor: Caller = SYSTEM) -> LimitReset:
    """Put deferred changes in force, choose each limit for today, and stop counting the trades so far."""
    require(turn, actor, Right.OPERATE)
    day = trading_day(turn.now)
    reset = LimitReset.objects.create(at=turn.now, day=day, after_seq=turn.next_seq - 1)
    turn.reference_changed(RiskPolicy)
    _put_in_force(_live())
    _live().filter(valid_to__lt=day).update(is_archived=True)
    ledger, limits = turn.keeper(Ledger), _in_force(_live())
    for key in sorted({*ledger.balances, *limits}):
        initial = initial_limit(limits[key], day=day)
        ledger.set(turn, key, ledger.balance(key)._replace(initial=initial, trades=0, gross_trades=0))
    announce(turn, notices.LIMITS_RESET, audiences.EVERYONE, day=day)
    ledger.enforce(turn)
    turn.audit("cash_limits.reset", actor=actor.code, subject=day)
    return reset


def due_reset(references: References, now: datetime) -> Iterator[Due]:
    """However many resets were missed, one is due, and it is for today."""
    at = references[RiskPolicy].next_reset_at
    if at <= now:
        yield Due(at, "reset the cash limits", reset_limits)


def _live() -> QuerySet[CashLimit]:
    return CashLimit.objects.filter(is_archived=False)


def find_limit(limit_id: int) -> CashLimit:
    if limit := _live().filter(id=limit_id, kind=CashLimit.Kind.INTERNAL).first():
        return limit
    raise refusals.UNKNOWN_CASH_LIMIT(limit=limit_id)


def _checked_amount(amount: Amount) -> Cash:
    cash = amount.millionths
    if cash is None or cash % CENT or not 0 <= cash <= MAX_CASH:
        raise refusals.LIMIT_OUT_OF_RANGE(field="amount", bound=f"{MAX_CASH // ONE:,}")
    return cash


def _checked_start(turn: Turn, valid_from: date) -> date:
    if valid_from < (today := trading_day(turn.now)):
        raise refusals.LIMIT_STARTS_IN_PAST(field="valid_from", today=today)
    return valid_from


def _save(turn: Turn, limit: CashLimit, *, confirm: bool) -> None:
    if limit.valid_to and limit.valid_to < limit.valid_from:
        raise refusals.LIMIT_DATES_REVERSED(field="valid_to")
    limit.save()
    if limit.activation == CashLimit.Activation.IMMEDIATE:
        _put_in_force(CashLimit.objects.filter(id=limit.id))
        _apply(turn, (limit.member_id, limit.currency), confirm=confirm)


def _put_in_force(rows: QuerySet[CashLimit]) -> None:
    rows.update(amount_in_force=F("amount"), valid_from_in_force=F("valid_from"), valid_to_in_force=F("valid_to"))


def _in_force(rows: QuerySet[CashLimit]) -> dict[Key, list[Limit]]:
    limits = defaultdict(list)
    for row in rows:
        if row.amount_in_force is not None and row.valid_from_in_force:
            limit = Limit(row.kind, row.amount_in_force, row.valid_from_in_force, row.valid_to_in_force)
            limits[row.member_id, row.currency].append(limit)
    return limits


def _apply(turn: Turn, key: Key, *, confirm: bool) -> None:
    """Choose the member's limit anew. What it has consumed stays consumed (4.4)."""
    member, currency = key
    ledger = turn.keeper(Ledger)
    before = ledger.balance(key)
    limits = _in_force(_live().filter(member=member))[key]
    after = before._replace(initial=initial_limit(limits, day=trading_day(turn.now)))
    if is_breach(before=before.current, after=after.current) and not confirm:
        raise refusals.WOULD_BREACH(member=member, currency=currency, current=cash_text(after.current))
    ledger.set(turn, key, after)
    ledger.enforce(turn)
