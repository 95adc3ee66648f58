"""What an operator does to internal cash limits, and what a member says of its own."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType

from base.errors import INVALID_FIELD, Reason
from base.units import cash_text
from base.wire import Amount, Input, Label
from journal.journal import Journal
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.logins.counters import check_member_change, count_member_change
from members.roles import Right
from members.visibility import ALL_MEMBERS
from risk import backlog, refusals
from risk.actions.limit_changes import LimitChanges, Terms
from risk.cash_warnings import CashWarnings
from risk.models import CashLimit, CashWarning
from risk.queries import limits_seen_by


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

    @staticmethod
    def if_missing(field: str) -> Reason:
        return refusals.LIMIT_WITHOUT_AMOUNT if field == "amount" else Input.if_missing(field)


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


class WarningShare(Input, frozen=True):
    percent: Annotated[
        Annotated[int, Meta(ge=1, le=100)] | None, Meta(description="Of the initial limit; null for no warning.")
    ]


def create_limit(turn: Turn, *, actor: Caller, new: NewCashLimit) -> CashLimit:
    require(turn, actor, Right.OPERATE)
    changes = LimitChanges.in_turn(turn, [new.member])
    limit = plan_creation(changes, new)
    changes.commit(turn, actor=actor, confirm=new.confirm)
    return limit


def change_limit(turn: Turn, *, actor: Caller, limit_id: int, change: CashLimitChange) -> CashLimit:
    require(turn, actor, Right.OPERATE)
    backlog.require_empty(turn)
    old = find_limit(limit_id)
    changes = LimitChanges.in_turn(turn, [old.member_id])
    limit = plan_change(changes, old, change)
    changes.commit(turn, actor=actor, confirm=change.confirm)
    return limit


def delete_limit(
    turn: Turn, *, actor: Caller, limit_id: int, confirm: bool = False, revision: int | None = None
) -> CashLimit:
    require(turn, actor, Right.OPERATE)
    backlog.require_empty(turn)
    limit = find_limit(limit_id)
    limit.check_revision(revision, f"cash limit {limit_id}")
    changes = LimitChanges.in_turn(turn, [limit.member_id])
    changes.delete(limit)
    changes.commit(turn, actor=actor, confirm=confirm)
    return limit


def plan_creation(changes: LimitChanges, new: NewCashLimit) -> CashLimit:
    terms = Terms(new.amount, new.valid_from or changes.today, new.valid_to, new.activation)
    return changes.create(new.member, new.currency, terms)


def plan_change(changes: LimitChanges, old: CashLimit, change: CashLimitChange) -> CashLimit:
    _check_internal(old)
    old.check_revision(change.revision, f"cash limit {old.id}")
    for field in ("id", "member", "currency", "kind"):
        if getattr(change, field) not in (None, old.member_id if field == "member" else getattr(old, field)):
            raise INVALID_FIELD(field=field, cause="cannot be changed; enter another limit instead")
    terms = Terms(
        change.amount or Amount(cash_text(old.amount)),
        change.valid_from or old.valid_from,
        old.valid_to if change.valid_to is UNSET else change.valid_to,
        change.activation or ("DLYD" if old.is_waiting else "IMDT"),
    )
    return changes.change(old, terms)


def find_limit(limit_id: int) -> CashLimit:
    """One that an operator may change."""
    limit = limits_seen_by(ALL_MEMBERS).filter(id=limit_id).first()
    if limit is None:
        raise refusals.UNKNOWN_CASH_LIMIT(limit=limit_id)
    _check_internal(limit)
    return limit


def set_warning(
    journal: Journal, *, actor: Caller, share: WarningShare, check: Callable[[], None] = lambda: None
) -> None:
    """A request that changes nothing, or is past the limit on changes, takes no turn, so a flood of them holds none.

    `check` may refuse the change, in its turn.
    """
    references = journal.refresh()
    member = references[Directory].require(actor, Right.TRADE).member
    if share.percent != references[CashWarnings].percent.get(member):
        check_member_change(actor.code, member)
        check()  # A request that it refuses counts toward no limit, so it must take no turn either.
        with journal.turn() as turn:
            check()
            _store_warning(turn, actor, share)


def _store_warning(turn: Turn, actor: Caller, share: WarningShare) -> None:
    member = require(turn, actor, Right.TRADE).member
    old = WarningShare(turn.reference(CashWarnings).percent.get(member))
    if share != old:
        count_member_change(actor.code, member)
        CashWarning.objects.filter(member=member).delete()
        if share.percent:
            CashWarning.objects.create(member_id=member, percent=share.percent)
        turn.reference_changed(CashWarnings)
        turn.audit("cash_limit.warning_set", actor=actor.code, subject=member, old=old, new=share)


def _check_internal(limit: CashLimit) -> None:
    if limit.kind != CashLimit.Kind.INTERNAL:
        raise refusals.LIMIT_IS_EXTERNAL(limit=limit.id)
