"""Limits on the size of one order, and the commodity limit on a member's open position."""

from msgspec import UNSET, UnsetType

from base.errors import INVALID_FIELD, MISSING_FIELD, Findings
from base.units import CENT, MAX_CASH, ONE, quantity_text, readable_cash
from base.wire import Amount, Input, Label
from journal import audiences
from journal.turn import Turn
from markets.models import Product
from markets.queries import find_product
from members.directory import Caller, Directory, require
from members.roles import Right
from messages import notices
from messages.actions import announce
from risk import refusals, schemas
from risk.checks import amount_of
from risk.models import VolumeLimit
from risk.policy import RiskPolicy
from risk.positions.holdings import Commodity
from risk.queries import find_volume_limit

CAPS = ("max_quantity", "max_amount", "max_position")
MAX_POSITION = 10**12 * ONE


class NewVolumeLimit(Input, frozen=True):
    """With no member it holds for each. Quantities are in MW, amounts in the product's currency, positions in MWh.

    It names a product, or else a commodity and then only `max_position`.
    """

    product: Label | None = None
    member: Label | None = None
    max_quantity: Amount | None = None
    max_amount: Amount | None = None
    max_position: Amount | None = None
    commodity: Commodity | None = None


class VolumeLimitChange(Input, frozen=True):
    """What is left out stays as it is, and null lifts a limit. No order is touched."""

    max_quantity: Amount | None = UNSET  # type: ignore[assignment]  # msgspec takes no union of our type and UNSET.
    max_amount: Amount | None = UNSET  # type: ignore[assignment]
    max_position: Amount | None = UNSET  # type: ignore[assignment]
    revision: int | None = None


def create_volume_limit(turn: Turn, *, actor: Caller, new: NewVolumeLimit) -> VolumeLimit:
    require(turn, actor, Right.OPERATE)
    if new.product and new.commodity:
        raise INVALID_FIELD(field="commodity", cause="must be left out if a product is named")
    if not (new.product or new.commodity):
        raise MISSING_FIELD(field="product")
    scope = {"product": find_product(new.product)} if new.product else {"commodity": new.commodity}
    row = VolumeLimit(member_id=new.member, **scope)
    if new.member:
        turn.reference(Directory).check_member(new.member, field="member")
    if other := VolumeLimit.objects.filter(member=new.member, **scope).first():
        kind = "product" if new.product else "commodity"
        raise refusals.VOLUME_LIMIT_EXISTS(field="member", limit=other.id, kind=kind, whom=_whom(row))
    _set_caps(row, new)
    row.save()
    _record(turn, actor, "created", None, row)
    return row


def change_volume_limit(turn: Turn, *, actor: Caller, limit_id: int, change: VolumeLimitChange) -> VolumeLimit:
    require(turn, actor, Right.OPERATE)
    row = find_volume_limit(actor.visible, limit_id)
    old = schemas.show_volume_limit(row)
    row.check_revision(change.revision, f"volume limit {limit_id}")
    _set_caps(row, change)
    if schemas.show_volume_limit(row) != old:
        row.revision += 1
        row.save()
        _record(turn, actor, "changed", old, row)
    return row


def delete_volume_limit(turn: Turn, *, actor: Caller, limit_id: int, revision: int | None = None) -> VolumeLimit:
    require(turn, actor, Right.OPERATE)
    row = find_volume_limit(actor.visible, limit_id)
    row.check_revision(revision, f"volume limit {limit_id}")
    VolumeLimit.objects.filter(id=limit_id).delete()
    _record(turn, actor, "deleted", schemas.show_volume_limit(row), row)
    return row


def _set_caps(row: VolumeLimit, sent: NewVolumeLimit | VolumeLimitChange) -> None:
    findings = Findings()
    for name in CAPS:
        amount: Amount | UnsetType | None = getattr(sent, name)
        if amount is not UNSET:
            with findings:
                setattr(row, name, amount and _checked(row.product, name, amount))
    findings.refuse_any()
    if row.commodity and row.max_position is None:
        raise MISSING_FIELD(field="max_position")
    if all(getattr(row, name) is None for name in CAPS):
        raise INVALID_FIELD(field="max_quantity", cause="is required, unless max_amount or max_position is set")


def _checked(product: Product | None, name: str, amount: Amount) -> int:
    value = amount.millionths
    if product is None and name != "max_position":
        raise INVALID_FIELD(field=name, cause="can be set only for a product, not for a commodity")
    if product and name == "max_amount":
        if value is None or value % CENT:
            raise INVALID_FIELD(field=name, cause="must have at most two decimals")
        if value < 0:
            raise refusals.MAX_AMOUNT_NEGATIVE(field=name)
        price = max(abs(product.min_price), abs(product.max_price))
        if value > (bound := min(MAX_CASH, amount_of(price, product.max_quantity, product.longest_minutes))):
            raise refusals.MAX_AMOUNT_TOO_HIGH(field=name, bound=readable_cash(bound), product=product.name)
        return value
    bound = product.max_quantity if product and name == "max_quantity" else MAX_POSITION
    if value is None or not 0 <= value <= bound:
        raise INVALID_FIELD(
            field=name, cause=f"must be between 0 and {quantity_text(bound)}, with at most six decimals"
        )
    return value


def _whom(row: VolumeLimit) -> str:
    return f"member {row.member_id}" if row.member_id else "each member"


def _record(turn: Turn, actor: Caller, action: str, old: schemas.VolumeLimit | None, row: VolumeLimit) -> None:
    shown, member, is_gone = schemas.show_volume_limit(row), row.member_id, action == "deleted"
    turn.reference_changed(RiskPolicy)
    subject = member or row.scope_name
    name = f"{'member' if member else 'product' if row.product else 'commodity'}.volume_limit_{action}"
    turn.audit(name, actor=actor.code, subject=subject, old=old, new=None if is_gone else shown)
    audience = audiences.member(member) if member else audiences.EVERYONE
    currency = row.product.currency if row.product else ""
    turn.emit(audience, "volume_limit", schemas.changed(action, shown))
    amount = None if row.max_amount is None else readable_cash(row.max_amount)
    caps = {"MW an order": shown.max_quantity, f"{currency} an order": amount, "MWh open": shown.max_position}
    change = "is lifted" if is_gone else "is " + ", ".join(f"{text} {unit}" for unit, text in caps.items() if text)
    slots = {"product": row.scope_name, "whom": _whom(row), "change": change, "member": member or ""}
    announce(turn, notices.VOLUME_LIMIT_CHANGED, audience, **slots)
