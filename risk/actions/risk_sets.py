"""Risk sets and where they apply (DFS170 3.1 and 3.3). A change revalues active orders and the day's trades."""

from collections.abc import Iterable, Mapping
from typing import Annotated

import msgspec
from msgspec import Meta

from base.errors import INVALID_FIELD, Findings
from base.records import check_fields, respelled
from base.text import folded, normalized
from base.units import CENT
from base.wire import Amount, Input, Label, Text
from journal import audiences
from journal.turn import Turn
from markets.listing import Listing
from markets.models import Product
from markets.queries import find_product
from markets.refusals import AREA_NOT_IN_PRODUCT
from members.directory import Caller, require
from members.requests import Revalue
from members.roles import Right
from messages import notices
from messages.actions import announce
from messages.refusals import FIXED_FIELD, STALE_RECORD, TOO_MANY
from risk import refusals, schemas
from risk.cash_value import PREDEFINED, Parameters
from risk.ledger import Ledger
from risk.models import RiskAssignment, RiskSet
from risk.policy import PREDEFINED_NAME, RiskPolicy
from risk.queries import find_risk_set

MAX_PARAMETER = 9_999_99
MAX_RISK_SETS = 200

Sent = Annotated[dict[Label, Amount], Meta(description=f"Any of {', '.join(Parameters._fields)}.")]


class NewRiskSet(Input, frozen=True):
    """A parameter that is left out has the value that the pre-defined set is delivered with."""

    name: str
    parameters: Sent = msgspec.field(default_factory=dict)


class RiskSetChange(Input, frozen=True):
    """What is left out stays as it is, also among the parameters."""

    name: str | None = None
    parameters: Sent = msgspec.field(default_factory=dict)
    revision: int | None = None
    confirm: bool = False


class Assignment(Input, frozen=True):
    """Risk sets by name. An area that is left out has the product's."""

    risk_set: Text | None
    areas: dict[Label, Text] = msgspec.field(default_factory=dict)
    version: Label | None = None
    confirm: bool = False


def read_parameters(sent: Mapping[str, Amount], base: Parameters = PREDEFINED) -> Parameters:
    values, findings = {}, Findings()
    for name, amount in sent.items():
        if name not in Parameters._fields:
            raise INVALID_FIELD(field=f"parameters.{name}", cause="is not one of the twelve")
        if amount.millionths is None or amount.millionths % CENT:
            findings.note(refusals.RISK_PARAMETER_TOO_FINE(field=name))
        elif abs(amount.millionths) > MAX_PARAMETER * CENT:
            bound = schemas.parameter_text(MAX_PARAMETER)
            findings.note(refusals.RISK_PARAMETER_OUT_OF_RANGE(field=name, bound=bound))
        else:
            values[name] = amount.millionths // CENT
    findings.refuse_any()
    return base._replace(**values)


def create_predefined_set(turn: Turn, *, actor: Caller) -> None:
    row = RiskSet.objects.create(name=PREDEFINED_NAME, parameters=PREDEFINED._asdict(), is_predefined=True)
    _record(turn, actor, "created", None, row)


def create_risk_set(turn: Turn, *, actor: Caller, new: NewRiskSet) -> RiskSet:
    require(turn, actor, Right.OPERATE)
    row = RiskSet(name=normalized(new.name), parameters=PREDEFINED._asdict())
    _check(row, new.parameters)
    if RiskSet.objects.count() >= MAX_RISK_SETS:
        raise TOO_MANY(limit=MAX_RISK_SETS, records="risk sets")
    row.save()
    _record(turn, actor, "created", None, row)
    return row


def change_risk_set(turn: Turn, *, actor: Caller, set_id: int, change: RiskSetChange) -> RiskSet:
    require(turn, actor, Right.OPERATE)
    row = find_risk_set(set_id)
    old = schemas.show_risk_set(row)
    row.check_revision(change.revision, f"risk set {row.name}")
    row.name = row.name if change.name is None else respelled(change.name, row.name)
    if row.is_predefined and row.name != old.name:
        raise FIXED_FIELD(field="name", cause=" for the pre-defined risk set")
    _check(row, change.parameters)
    new = schemas.show_risk_set(row)
    if new == old:
        return row
    row.revision += 1
    row.save()
    _record(turn, actor, "changed", old, row)
    if new.name != old.name:
        _broadcast_assignments(turn, row.assignments.values_list("product", flat=True))
    is_used = row.is_predefined or row.assignments.exists() or row.auction_uses.exists()
    if new.parameters != old.parameters and is_used:
        announce(turn, notices.RISK_CHANGED, audiences.EVERYONE, change=f"Risk set {row.name} has new parameters")
        revalue(turn, confirm=change.confirm)
    return row


def delete_risk_set(
    turn: Turn, *, actor: Caller, set_id: int, confirm: bool = False, revision: int | None = None
) -> RiskSet:
    require(turn, actor, Right.OPERATE)
    row = find_risk_set(set_id)
    row.check_revision(revision, f"risk set {row.name}")
    check_unused(row)
    of_deleted_products, _ = row.assignments.all().delete()
    RiskSet.objects.filter(id=set_id).delete()
    turn.reference_changed(RiskPolicy)
    turn.audit("risk_set.deleted", actor=actor.code, subject=row.name, old=_audited(schemas.show_risk_set(row)))
    turn.emit(audiences.EVERYONE, "risk_set", schemas.changed("deleted", schemas.show_risk_set(row)))
    if of_deleted_products:  # Their trades count until the next reset.
        revalue(turn, confirm=confirm)
    return row


def check_unused(row: RiskSet) -> None:
    if row.is_predefined:
        raise refusals.PREDEFINED_SET_STAYS()
    uses = row.assignments.exclude(product__state=Product.State.DELETED).order_by("id")
    for product, area in uses.values_list("product__name", "area"):
        reason = refusals.RISK_SET_OF_AREA if area else refusals.RISK_SET_OF_PRODUCT
        raise reason(name=row.name, product=product, area=area)
    if use := row.auction_uses.order_by("name").first():
        raise refusals.RISK_SET_OF_AUCTION(name=row.name, auction=use.name)


def assign(turn: Turn, *, actor: Caller, product: str, assignment: Assignment) -> schemas.RiskAssignment:
    """Replace all of a product's assignments."""
    require(turn, actor, Right.OPERATE)
    listed = turn.reference(Listing).products[find_product(product).id]
    old = schemas.show_assignment(turn.reference(RiskPolicy), listed)
    if assignment.version not in (None, old.version):
        raise STALE_RECORD(field="version", record=f"the risk sets of {product}")
    if not assignment.risk_set:
        raise refusals.RISK_SET_MISSING(field="risk_set")
    ids, rows = dict(RiskSet.objects.values_list("name", "id")), []
    for area, name in [(None, assignment.risk_set), *assignment.areas.items()]:
        field = f"areas.{area}" if area else "risk_set"
        if area and area not in listed.areas and area not in old.areas:
            raise AREA_NOT_IN_PRODUCT(field=field, product=product, area=area)
        if name not in ids:
            raise refusals.UNKNOWN_RISK_SET(field=field, name=name[:100])
        rows.append(RiskAssignment(product_id=listed.id, area_id=area, risk_set_id=ids[name]))
    if (assignment.risk_set, assignment.areas) == (old.risk_set, old.areas):
        return old
    RiskAssignment.objects.filter(product=listed.id).delete()
    RiskAssignment.objects.bulk_create(rows)
    turn.reference_changed(RiskPolicy)
    new = schemas.show_assignment(turn.reference(RiskPolicy), listed)
    before, after = ({"risk_set": shown.risk_set, "areas": shown.areas} for shown in (old, new))
    turn.audit("product.risk_sets_assigned", actor=actor.code, subject=product, old=before, new=after)
    follow_products(turn, [listed.id], confirm=assignment.confirm)
    return new


def follow_products(turn: Turn, products: list[int], *, confirm: bool) -> None:
    """Tell of the risk sets or the cash check that these products have now, and value everything by them."""
    for shown in _broadcast_assignments(turn, products):
        in_areas = "".join(f", and with {name} in {area}" for area, name in shown.areas.items())
        how = f"with risk set {shown.risk_set}{in_areas}" if shown.cash_limit_enabled else "no longer"
        change = f"{shown.product} counts against cash limits {how}"
        announce(turn, notices.RISK_CHANGED, audiences.EVERYONE, change=change)
    revalue(turn, confirm=confirm)


def revalue(turn: Turn, *, confirm: bool) -> None:
    turn.ask(Revalue())
    turn.live_state(Ledger).enforce_change(turn, confirm=confirm)


def _broadcast_assignments(turn: Turn, products: Iterable[int]) -> list[schemas.RiskAssignment]:
    wanted, policy = set(products), turn.reference(RiskPolicy)
    shown = [
        schemas.show_assignment(policy, listed) for listed in turn.reference(Listing).offered if listed.id in wanted
    ]
    for assignment in shown:
        turn.emit(audiences.EVERYONE, "risk_assignment", assignment)
    return shown


def _check(row: RiskSet, sent: Mapping[str, Amount]) -> None:
    findings = Findings()
    with findings:
        check_fields(row)
    keeps_name = RiskSet.objects.filter(id=row.id, name=row.name).exists()  # Version 0.1.0 may have stored it twice.
    if not keeps_name and folded(row.name) in map(
        folded, RiskSet.objects.exclude(id=row.id).values_list("name", flat=True)
    ):
        findings.note(refusals.RISK_SET_EXISTS(field="name"))
    with findings:
        row.parameters = read_parameters(sent, Parameters(**row.parameters))._asdict()
    findings.refuse_any()


def _record(turn: Turn, actor: Caller, action: str, old: schemas.RiskSet | None, row: RiskSet) -> None:
    new = schemas.show_risk_set(row)
    turn.reference_changed(RiskPolicy)
    turn.audit(
        f"risk_set.{action}", actor=actor.code, subject=row.name, old=_audited(old) if old else None, new=_audited(new)
    )
    turn.emit(audiences.EVERYONE, "risk_set", schemas.changed(action, new))


def _audited(shown: schemas.RiskSet) -> dict[str, str]:
    return {"name": shown.name, **shown.parameters}
