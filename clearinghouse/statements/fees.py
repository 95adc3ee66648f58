"""These functions read and change fees. No change reaches back before the turn that makes it."""

import re
from datetime import date, datetime, timedelta

from django.db.models import Q, QuerySet
from msgspec import UNSET

from auctions.models import Auction, Result
from auctions.setup.queries import find_auction
from base.clock import TICK, midnight, trading_day
from base.days import YEARS
from base.errors import INVALID_FIELD, Findings
from base.units import CENT, ONE, Cash, cash_text
from base.wire import MAX_ID, Amount
from clearinghouse.statements import notices, refusals, schemas
from clearinghouse.statements.models import Fee
from clearinghouse.statements.schemas import FeeChange, FeeReplacement, FeeState, NewFee
from clearinghouse.statements.tariff import Edge
from journal import audiences
from journal.turn import Turn
from markets.models import Product
from markets.queries import find_product
from members.directory import SYSTEM, Caller, Directory, require
from members.models import NOT_DELETED, State
from members.roles import Right
from members.visibility import MemberSet
from messages.actions import announce
from messages.refusals import TOO_MANY

MAX_FEES = 10_000
"""This many fees may be in force or scheduled."""
MAX_AMOUNT = 1_000_000_000
"""A fee is at most this many units of its currency."""
CURRENCY = re.compile("[A-Z]{3}")
NEWS = {
    "created": "is {terms}",
    "changed": "is {terms}",
    "ended": "has ended",
    "deleted": "that was to be {terms} is withdrawn",
}
"""These words tell members of each kind of change."""


def seen_by(members: MemberSet) -> QuerySet[Fee]:
    """Give the fees for all members, and these members' overrides."""
    rows = Fee.objects.select_related("product", "auction", "member")
    return rows if members.is_all else rows.filter(Q(member=None) | members.condition())


def find(members: MemberSet, fee_id: int) -> Fee:
    if fee_id <= MAX_ID and (row := seen_by(members).filter(id=fee_id).first()):
        return row
    raise refusals.UNKNOWN_FEE(fee=fee_id)


def in_state(state: FeeState, now: datetime) -> Q:
    has_begun = Q(starts_at__lte=now)
    has_ended = Q(ends_at__lte=now) | Q(product__state=State.DELETED) | Q(member__state=State.DELETED)
    return {"scheduled": ~has_begun & ~has_ended, "in_force": has_begun & ~has_ended, "ended": has_ended}[state]


def free_of_charge(now: datetime) -> list[str]:
    """Name the products and auctions in which no fee for all members is in force."""
    general = Fee.objects.filter(in_state("in_force", now), member=None)
    products = Product.objects.filter(NOT_DELETED).exclude(id__in=general.exclude(product=None).values("product"))
    auctions = Auction.objects.exclude(id__in=general.exclude(auction=None).values("auction"))
    return [*sorted(row.name for row in products), *sorted(f"auction {row.name}" for row in auctions)]


def show(row: Fee, now: datetime) -> schemas.Fee:
    traded = row.product or row.auction
    return schemas.Fee(
        id=row.id,
        kind="per_mwh" if traded else "monthly",
        product=row.product.name if row.product else None,
        auction=row.auction.name if row.auction else None,
        member=row.member_id,
        currency=traded.currency if traded else row.currency,
        amount=cash_text(row.amount),
        valid_from=trading_day(row.starts_at),
        valid_to=_last_day(row),
        starts_at=row.starts_at,
        ends_at=row.ends_at,
        state="ended" if row.has_ended(now) else "in_force" if row.has_begun(now) else "scheduled",
        revision=row.revision,
    )


def title(row: Fee) -> str:
    traded = row.product or row.auction
    what = f"fee in {traded.name}" if traded else f"monthly fee in {row.currency}"
    return f"{what} for {row.member_id or 'all members'}"


def unit(fee: schemas.Fee) -> str:
    return f"{fee.currency}/{'month' if fee.kind == 'monthly' else 'MWh'}"


def create(turn: Turn, *, actor: Caller, new: NewFee) -> schemas.Fee:
    require(turn, actor, Right.OPERATE)
    row, findings = Fee(member_id=new.member), Findings()
    with findings:
        _set_subject(row, new)
    if new.member:
        with findings:
            turn.reference(Directory).check_member(new.member, field="member")
    with findings:
        row.amount = _amount(row, new.amount)
    with findings:
        row.start = _start(turn, new.valid_from)
    with findings:
        row.end = _end(turn, new.valid_to)
    findings.refuse_any()
    _check_period(row, turn.now)
    _check_room(turn)
    return _save(turn, actor, "created", None, row)


def change(turn: Turn, *, actor: Caller, fee_id: int, sent: FeeChange) -> schemas.Fee:
    row = _to_change(turn, actor, fee_id, sent.revision)
    old, findings = show(row, turn.now), Findings()
    has_begun = row.has_begun(turn.now)
    with findings:
        if sent.amount is not UNSET and sent.amount.millionths != row.amount:  # type: ignore[comparison-overlap]
            if has_begun:
                raise refusals.FEE_HAS_BEGUN(field="amount", fee=row.id)
            row.amount = _amount(row, sent.amount)
    with findings:
        if sent.valid_from is not UNSET and sent.valid_from != old.valid_from:
            if has_begun:
                raise refusals.FEE_HAS_BEGUN(field="valid_from", fee=row.id)
            row.start = _start(turn, sent.valid_from)
    with findings:
        if sent.valid_to is not UNSET and sent.valid_to != old.valid_to:
            row.end = _end(turn, sent.valid_to)
    findings.refuse_any()
    _check_period(row, turn.now)
    return old if show(row, turn.now) == old else _save(turn, actor, "changed", old, row)


def replace(turn: Turn, *, actor: Caller, fee_id: int, sent: FeeReplacement) -> schemas.Fee:
    """End a fee, and give the new one that holds for the rest of its period."""
    row = _to_change(turn, actor, fee_id, sent.revision)
    old, findings = show(row, turn.now), Findings()
    successor = Fee(product=row.product, auction=row.auction, currency=row.currency, member_id=row.member_id)
    with findings:
        successor.amount = _amount(row, sent.amount)
    with findings:
        successor.start = edge = _start(turn, sent.valid_from)
        if edge <= row.start or (row.end and edge >= row.end):
            raise INVALID_FIELD(field="valid_from", cause=f"must fall within the fee, which holds {_period(row)}")
    findings.refuse_any()
    if not successor.has_begun(turn.now):
        _check_room(turn)
    successor.end, row.end = row.end, edge
    _save(turn, actor, "replaced", old, row)
    return _save(turn, actor, "created", None, successor)


def delete(turn: Turn, *, actor: Caller, fee_id: int, revision: int | None = None) -> schemas.Fee:
    """Delete a fee that has not begun. One that has begun ends now, and stays on record for what it has charged."""
    row = _to_change(turn, actor, fee_id, revision)
    old = show(row, turn.now)
    if row.has_begun(turn.now):
        row.end = _now(turn)
        return _save(turn, actor, "ended", old, row)
    Fee.objects.filter(id=row.id).delete()
    _record(turn, actor, "deleted", row, old, None)
    return old


def check_not_ended(row: Fee, now: datetime) -> None:
    if row.has_ended(now):
        raise refusals.FEE_HAS_ENDED(fee=row.id)


def _to_change(turn: Turn, actor: Caller, fee_id: int, revision: int | None) -> Fee:
    require(turn, actor, Right.OPERATE)
    row = find(actor.visible, fee_id)
    row.check_revision(revision, f"fee {fee_id}")
    check_not_ended(row, turn.now)
    return row


def _set_subject(row: Fee, new: NewFee) -> None:
    if new.product and new.auction:
        raise INVALID_FIELD(field="auction", cause="cannot be named together with a product")
    if new.product:
        row.product = find_product(new.product)
    elif new.auction:
        row.auction = find_auction(new.auction, field="auction")
    if traded := row.product or row.auction:
        if new.currency not in (None, traded.currency):
            raise INVALID_FIELD(field="currency", cause=f"must be {traded.currency}, as for {traded.name}, or left out")
    elif not new.currency:
        raise INVALID_FIELD(field="currency", cause="is required for a monthly fee. Or name a product or an auction")
    elif not CURRENCY.fullmatch(new.currency):
        raise INVALID_FIELD(field="currency", cause="must be three capitals, such as EUR")
    else:
        row.currency = new.currency


def _amount(row: Fee, sent: Amount) -> Cash:
    amount, (step, decimals) = sent.millionths, (CENT, "two") if row.currency else (1, "six")
    if amount is None or amount % step or not 0 <= amount <= MAX_AMOUNT * ONE:
        raise INVALID_FIELD(field="amount", cause=f"must be from 0 to {MAX_AMOUNT:,}, with at most {decimals} decimals")
    return amount


def _now(turn: Turn) -> Edge:
    published = Result.objects.filter(published_at=turn.now).values_list("session", flat=True)
    return Edge(turn.now, turn.next_seq - 1, sorted(published))


def _start(turn: Turn, day: date | None) -> Edge:
    if day is None or day == trading_day(turn.now):
        return _now(turn)
    return Edge(midnight(_checked_day(turn, day, "valid_from")), 0, [])


def _end(turn: Turn, day: date | None) -> Edge | None:
    return Edge(midnight(_checked_day(turn, day, "valid_to") + timedelta(days=1)), 0, []) if day else None


def _checked_day(turn: Turn, day: date, field: str) -> date:
    if day < (today := trading_day(turn.now)):
        raise refusals.FEE_IN_THE_PAST(field=field, today=today)
    if day.year not in YEARS:
        raise INVALID_FIELD(field=field, cause=f"must not be after the year {YEARS[-1]}")
    return day


def _last_day(row: Fee) -> date | None:
    """A fee that was ended by hand held on that day, and any other ends at the midnight after its last day."""
    return row.ends_at and trading_day(row.ends_at if row.ends_after_seq else row.ends_at - TICK)


def _period(row: Fee) -> str:
    return f"from {trading_day(row.starts_at)}" + (f" to {_last_day(row)}" if row.ends_at else " with no end")


def _check_period(row: Fee, now: datetime) -> None:
    if row.end and row.end <= row.start:
        raise INVALID_FIELD(field="valid_to", cause="must not be before valid_from")
    alike = Fee.objects.filter(product=row.product, auction=row.auction, currency=row.currency, member=row.member_id)
    for other in alike.exclude(in_state("ended", now)).order_by("starts_at"):
        if other.id != row.id and row.rate.overlaps(other.rate):
            field = "valid_from" if other.start <= row.start else "valid_to"
            raise refusals.FEES_OVERLAP(field=field, fee=other.id, period=_period(other))


def _check_room(turn: Turn) -> None:
    if Fee.objects.exclude(in_state("ended", turn.now)).count() >= MAX_FEES:
        raise TOO_MANY(limit=MAX_FEES, records="fees that have not ended")


def _save(turn: Turn, actor: Caller, done: str, old: schemas.Fee | None, row: Fee) -> schemas.Fee:
    row.revision += old is not None
    row.save()
    new = show(row, turn.now)
    _record(turn, actor, done, row, old, new)
    return new


def _record(turn: Turn, actor: Caller, done: str, row: Fee, old: schemas.Fee | None, new: schemas.Fee | None) -> None:
    turn.audit(f"fee.{done}", actor=actor.code, subject=row.id, old=old and _audited(old), new=new and _audited(new))
    # The event also stores the turn's time, so no later trade can be dated before an edge that was set for now.
    turn.emit(audiences.OPERATORS, "fee", {"action": done, "id": row.id})
    # A replaced fee's successor has the notice, and the demo's first fees are no change.
    if done in NEWS and actor is not SYSTEM:
        fee = show(row, turn.now)
        news = NEWS[done].format(terms=f"{fee.amount} {unit(fee)} {_period(row)}")
        audience = audiences.member(fee.member) if fee.member else audiences.EVERYONE
        announce(turn, notices.FEE_CHANGED, audience, fee=title(row), change=news, member=fee.member or "")


def _audited(fee: schemas.Fee) -> dict[str, object]:
    """The audit trail's page rounds an `amount` to the cent, so the amount goes under another name."""
    names = ("product", "auction", "member", "currency", "starts_at", "ends_at", "revision")
    return {name: getattr(fee, name) for name in names} | {"rate": fee.amount}
