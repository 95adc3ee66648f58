"""Limits on the size of one order, and the commodity limit on a member's open position."""

from msgspec import UNSET, UnsetType

from base.errors import INVALID_FIELD, Findings
from base.units import CENT, MAX_CASH, ONE, cash_text, quantity_text
from base.wire import Amount, Input, Label
from journal import audiences
from journal.turn import Turn
from markets.models import Product
from markets.queries import find_product
from members.directory import Caller, Directory, require
from members.roles import Right
from messages import notices, refusals
from messages.actions import announce
from risk import shapes
from risk.checks import amount_of
from risk.models import VolumeLimit
from risk.policy import RiskPolicy
from risk.queries import find_volume_limit

CAPS = ("max_quantity", "max_amount", "max_position")
MAX_POSITION = 10**12 * ONE


class NewVolumeLimit(Input, frozen=True):
    """With no member it holds for each. Quantities are in MW, amounts in the product's currency, positions in MWh."""

    product: Label
    member: Label | None = None
    max_quantity: Amount | None = None
    max_amount: Amount | None = None
    max_position: Amount | None = None


class VolumeLimitChange(Input, frozen=True):
    """What is left out stays as it is, and null lifts a limit. No order is touched."""

    max_quantity: Amount | None = UNSET  # type: ignore[assignment]  # msgspec takes no union of our type and UNSET.
    max_amount: Amount | None = UNSET  # type: ignore[assignment]
    max_position: Amount | None = UNSET  # type: ignore[assignment]
    revision: int | None = None


def create_volume_limit(turn: Turn, *, actor: Caller, new: NewVolumeLimit) -> VolumeLimit:
    require(turn, actor, Right.OPERATE)
    row = VolumeLimit(product=find_product(new.product), member_id=new.member)
    if new.member:
        turn.reference(Directory).check_member(new.member, field="member")
    if other := VolumeLimit.objects.filter(product=row.product, member=new.member).first():
        raise refusals.VOLUME_LIMIT_EXISTS(field="member", limit=other.id, whom=_whom(row))
    _set_caps(row, new)
    row.save()
    _record(turn, actor, "created", None, row)
    return row


def change_volume_limit(turn: Turn, *, actor: Caller, limit_id: int, change: VolumeLimitChange) -> VolumeLimit:
    require(turn, actor, Right.OPERATE)
    row = find_volume_limit(limit_id)
    old = shapes.show_volume_limit(row)
    row.check_revision(change.revision, f"volume limit {limit_id}")
    _set_caps(row, change)
    if shapes.show_volume_limit(row) != old:
        row.revision += 1
        row.save()
        _record(turn, actor, "changed", old, row)
    return row


def delete_volume_limit(turn: Turn, *, actor: Caller, limit_id: int) -> VolumeLimit:
    require(turn, actor, Right.OPERATE)
    row = find_volume_limit(limit_id)
    VolumeLimit.objects.filter(id=limit_id).delete()
    _record(turn, actor, "deleted", shapes.show_volume_limit(row), row)
    return row


def _set_caps(row: VolumeLimit, sent: NewVolumeLimit | VolumeLimitChange) -> None:
    findings = Findings()
    for name in CAPS:
        amount: Amount | UnsetType | None = getattr(sent, name)
        if amount is not UNSET:
            with findings:
                setattr(row, name, amount and _checked(row.product, name, amount))
    findings.refuse_any()
    if all(getattr(row, name) is None for name in CAPS):
        raise INVALID_FIELD(field="max_quantity", cause="is required, unless max_amount or max_position is set")


def _checked(product: Product, name: str, amount: Amount) -> int:
    value = amount.millionths
    if name == "max_amount":
        if value is None or value % CENT:
            raise INVALID_FIELD(field=name, cause="must have at most two decimals")
        if value < 0:
            raise refusals.MAX_AMOUNT_NEGATIVE(field=name)
        price = max(abs(product.min_price), abs(product.max_price))
        if value > (bound := min(MAX_CASH, amount_of(price, product.max_quantity, product.longest_minutes))):
            raise refusals.MAX_AMOUNT_TOO_HIGH(field=name, bound=cash_text(bound), product=product.name)
        return value
    bound = product.max_quantity if name == "max_quantity" else MAX_POSITION
    if value is None or not 0 <= value <= bound:
        raise INVALID_FIELD(
            field=name, cause=f"must be between 0 and {quantity_text(bound)}, with at most six decimals"
        )
    return value


def _whom(row: VolumeLimit) -> str:
    return f"member {row.member_id}" if row.member_id else "each member"


def _record(turn: Turn, actor: Caller, action: str, old: shapes.VolumeLimit | None, row: VolumeLimit) -> None:
    shown, member, is_gone = shapes.show_volume_limit(row), row.member_id, action == "deleted"
    turn.reference_changed(RiskPolicy)
    subject = member or row.product.name
    name = f"{'member' if member else 'product'}.volume_limit_{action}"
    turn.audit(name, actor=actor.code, subject=subject, old=old, new=None if is_gone else shown)
    audience, currency = audiences.member(member) if member else audiences.EVERYONE, row.product.currency
    turn.emit(audience, "volume_limit", shapes.changed(action, shown))
    caps = {"MW an order": shown.max_quantity, f"{currency} an order": shown.max_amount, "MWh open": shown.max_position}
    change = "is lifted" if is_gone else "is " + ", ".join(f"{text} {unit}" for unit, text in caps.items() if text)
    slots = {"product": shown.product, "whom": _whom(row), "change": change, "member": member or ""}
    announce(turn, notices.VOLUME_LIMIT_CHANGED, audience, **slots)
