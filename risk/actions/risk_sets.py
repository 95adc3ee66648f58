"""Risk sets and where they apply (DFS170 3.1 and 3.3). Each change revalues what it touches."""

from base.records import create
from journal.turn import Turn
from markets.queries import find_area, find_product
from members.directory import Caller, require
from members.requests import Revalue
from members.roles import Right
from messages import refusals
from risk.cash_value import HUNDREDTHS, PREDEFINED, Parameters
from risk.models import RiskAssignment, RiskSet
from risk.policy import RiskPolicy

PREDEFINED_NAME = "Pre-defined"
MAX_PARAMETER = 9_999_99


def create_predefined_set(turn: Turn, *, actor: Caller) -> None:
    create_risk_set(turn, actor=actor, name=PREDEFINED_NAME, parameters=PREDEFINED)
    RiskSet.objects.filter(name=PREDEFINED_NAME).update(is_predefined=True)


def create_risk_set(turn: Turn, *, actor: Caller, name: str, parameters: Parameters) -> None:
    require(turn, actor, Right.OPERATE)
    create(RiskSet(name=name, parameters=_checked(parameters)), taken=refusals.RISK_SET_EXISTS)
    turn.audit("risk_set.created", actor=actor.code, subject=name, new=parameters._asdict())


def change_risk_set(turn: Turn, *, actor: Caller, name: str, parameters: Parameters) -> None:
    require(turn, actor, Right.OPERATE)
    risk_set = _find(name)
    old, risk_set.parameters = risk_set.parameters, _checked(parameters)
    risk_set.save(update_fields=["parameters"])
    turn.audit("risk_set.changed", actor=actor.code, subject=name, old=old, new=risk_set.parameters)
    _revalue(turn)


def assign_risk_set(turn: Turn, *, actor: Caller, name: str, product: str, area: str | None = None) -> None:
    require(turn, actor, Right.OPERATE)
    RiskAssignment.objects.update_or_create(
        product=find_product(product), area=find_area(area) if area else None, defaults={"risk_set": _find(name)}
    )
    turn.audit("risk_set.assigned", actor=actor.code, subject=name, new={"product": product, "area": area})
    _revalue(turn)


def _find(name: str) -> RiskSet:
    if risk_set := RiskSet.objects.filter(name=name).first():
        return risk_set
    raise refusals.UNKNOWN_RISK_SET(name=name)


def _checked(parameters: Parameters) -> dict[str, int]:
    values = parameters._asdict()
    for field, value in values.items():
        if abs(value) > MAX_PARAMETER:
            bound = "{}.{:02}".format(*divmod(MAX_PARAMETER, HUNDREDTHS))
            raise refusals.RISK_PARAMETER_OUT_OF_RANGE(field=field, bound=bound)
    return values


def _revalue(turn: Turn) -> None:
    turn.reference_changed(RiskPolicy)
    turn.ask(Revalue())
