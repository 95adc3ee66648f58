"""Balances, limits, risk sets and positions as clients see them."""

from collections.abc import Callable
from datetime import date, datetime
from hashlib import blake2b
from typing import Annotated, Any, Literal, TypeAlias

import msgspec

from base.units import CENT, cash_text, quantity_text
from base.wire import encode
from markets.listing import ListedProduct
from risk import models
from risk.cash_value import Parameters, weaker_than_trades
from risk.limits import Balance
from risk.policy import RiskPolicy
from risk.positions.holdings import QUARTER, Quarter

Standing: TypeAlias = Literal["applies", "overridden", "waiting", "future", "expired"]


class Cash(msgspec.Struct):
    member: str
    currency: str
    initial: str
    consumption: str
    current: str


class LimitInForce(msgspec.Struct):
    amount: str
    valid_from: date
    valid_to: date | None


class CashLimit(msgspec.Struct):
    id: int
    member: str
    currency: str
    amount: str
    valid_from: date
    valid_to: date | None
    activation: str
    kind: str
    revision: int
    external_id: Annotated[str | None, msgspec.Meta(description="The clearing house's own, of an external limit.")]
    is_waiting: Annotated[bool, msgspec.Meta(description="These values take effect at the next reset.")]
    in_force: Annotated[LimitInForce | None, msgspec.Meta(description="While a change waits, what holds until then.")]


class RankedCashLimit(CashLimit):
    standing: Annotated[Standing, msgspec.Meta(description="Whether what is in force applies now, or why not.")]


class RiskSet(msgspec.Struct):
    id: int
    name: str
    is_predefined: bool
    parameters: dict[str, str]
    weaker_than_trades: Annotated[
        list[str], msgspec.Meta(description="Order parameters that reserve less than the trade is charged.")
    ]
    revision: int


class RiskAssignment(msgspec.Struct):
    product: str
    cash_limit_enabled: bool
    risk_set: str
    areas: Annotated[dict[str, str], msgspec.Meta(description="The delivery areas that have a risk set of their own.")]
    version: Annotated[str, msgspec.Meta(description="Send it with a change to overwrite nothing.")]


class VolumeLimit(msgspec.Struct):
    """With no member it holds for each. A null is no limit."""

    id: int
    product: Annotated[str | None, msgspec.Meta(description="Null if it names a commodity.")]
    commodity: Annotated[str | None, msgspec.Meta(description="Null if it names a product.")]
    member: str | None
    max_quantity: Annotated[str | None, msgspec.Meta(description="Of one order, in MW.")]
    max_amount: Annotated[str | None, msgspec.Meta(description="Of one order, in the product's currency.")]
    max_position: Annotated[str | None, msgspec.Meta(description="The commodity limit, in MWh.")]
    revision: int


class Position(msgspec.Struct):
    """A position is for one quarter hour, over all products and published auctions. Quantities are in MW."""

    member: str
    balancing_group: str
    area: str
    commodity: str
    start: datetime
    end: datetime
    bought: str
    sold: str
    net: Annotated[str, msgspec.Meta(description="Bought less sold.")]
    currency: str
    cash: Annotated[str, msgspec.Meta(description="Received less paid, without fees.")]


def show_balance(member: str, currency: str, balance: Balance) -> Cash:
    return Cash(member, currency, *map(cash_text, (balance.initial, balance.consumption, balance.current)))


def show_limit(row: models.CashLimit) -> CashLimit:
    terms = cash_text(row.amount), row.valid_from, row.valid_to, row.activation, row.kind
    is_waiting = row.is_waiting
    old = row.in_force if is_waiting else None
    waiting = is_waiting, old and LimitInForce(cash_text(old.amount), old.valid_from, old.valid_to)
    return CashLimit(row.id, row.member_id, row.currency, *terms, row.revision, row.external_id or None, *waiting)


def show_ranked(row: models.CashLimit, standing: Standing) -> RankedCashLimit:
    return RankedCashLimit(**msgspec.structs.asdict(show_limit(row)), standing=standing)


def parameter_text(hundredths: int) -> str:
    return cash_text(hundredths * CENT)


def show_risk_set(row: models.RiskSet) -> RiskSet:
    parameters = Parameters(**row.parameters)
    texts = {name: parameter_text(value) for name, value in parameters._asdict().items()}
    return RiskSet(row.id, row.name, row.is_predefined, texts, weaker_than_trades(parameters), row.revision)


def show_assignment(policy: RiskPolicy, product: ListedProduct) -> RiskAssignment:
    areas = sorted((area, named.name) for (of, area), named in policy.assigned.items() if of == product.id and area)
    own = policy.risk_set(product.id, None).name
    version = blake2b(encode([own, areas]), digest_size=8).hexdigest()
    return RiskAssignment(product.name, product.cash_limit_enabled, own, dict(areas), version)


def show_volume_limit(row: models.VolumeLimit) -> VolumeLimit:
    def text(value: int | None, write: Callable[[int], str]) -> str | None:
        return None if value is None else write(value)

    caps = text(row.max_quantity, quantity_text), text(row.max_amount, cash_text), text(row.max_position, quantity_text)
    product = row.product.name if row.product else None
    return VolumeLimit(row.id, product, row.commodity or None, row.member_id, *caps, row.revision)


def show_position(quarter: Quarter) -> Position:
    start, account, totals = quarter
    place = account.member, account.group, account.area, account.commodity, start, start + QUARTER
    bought, sold, net = map(quantity_text, (totals.bought, totals.sold, totals.net))
    return Position(*place, bought, sold, net, account.currency, cash_text(totals.cash))


def changed(action: str, record: msgspec.Struct) -> dict[str, Any]:
    """The data of an event: a record as it is now or, if it is gone, as it was."""
    return {"action": action, **msgspec.structs.asdict(record)}
