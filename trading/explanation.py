"""A member's consumption, broken down to each active order, each trade since the last reset, and each credit
since then for an earlier trade that was undone.

Call these inside `Journal.reading`: the lines add up to the balance only within one snapshot.
"""

from collections.abc import Iterator
from datetime import datetime
from heapq import merge
from itertools import islice
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import msgspec
from django.db.models import QuerySet

from base.units import ONE, Cash, Price, Quantity, cash_text, decimal_text, price_text, quantity_text
from base.wire import MAX_ID
from journal.memory import References
from markets.listing import ListedProduct, Listing
from markets.models import Contract
from risk.cash_value import Parameters, factors, valuer_of
from risk.policy import NamedSet, RiskPolicy
from risk.queries import Key
from risk.shapes import parameter_text
from trading import models, queries
from trading.order import ACTIVE, BUY, SELL
from trading.trade import UNDONE

Kind: TypeAlias = Literal["order", "trade", "credit"]
KINDS: tuple[Kind, ...] = ("order", "trade", "credit")


class ExplainedLine(msgspec.Struct):
    kind: Kind
    id: int
    side: str
    at: datetime
    product: str
    contract: int
    contract_name: str
    area: str
    price: str
    quantity: str
    hours: str
    risk_set: str
    a: str
    alpha: str
    formula: str
    value: Annotated[str, msgspec.Meta(description="A positive one consumes the limit.")]


def hours_text(minutes: int) -> str:
    return decimal_text(minutes * ONE // 60, min_decimals=1)


def formula(
    parameters: Parameters, *, is_trade: bool, is_buy: bool, price: Price, quantity: Quantity, minutes: int
) -> str:
    """DFS170 10.2 with its numbers: (a * price + alpha) * MW * hours."""
    a, alpha = factors(parameters, is_trade=is_trade, is_buy=is_buy, price=price)
    terms = [
        f"({text})" if text[0] == "-" else text
        for text in (parameter_text(a), price_text(price), parameter_text(alpha))
    ]
    text = "({} * {} + {}) * {} MW * {} h".format(*terms, quantity_text(quantity), hours_text(minutes))
    return text.replace("*", "\N{MULTIPLICATION SIGN}")


class Line(NamedTuple):
    """An active order, or one side of a trade. A self-trade has two."""

    kind: Kind
    id: int
    side: str
    at: datetime
    product: ListedProduct
    contract: Contract
    area: str
    price: Price
    quantity: Quantity
    minutes: int
    risk_set: NamedSet
    value: Cash

    @property
    def place(self) -> int:
        """Among the lines of its kind, which go from the highest place down."""
        return self.id * 2 + (self.side == BUY)

    @property
    def factors(self) -> tuple[int, int]:
        is_trade, is_buy = self.kind != "order", self.side == BUY
        return factors(self.risk_set.parameters, is_trade=is_trade, is_buy=is_buy, price=self.price)

    @property
    def formula(self) -> str:
        if self.kind == "credit":
            return "What it was last charged, given back"
        return formula(
            self.risk_set.parameters,
            is_trade=self.kind == "trade",
            is_buy=self.side == BUY,
            price=self.price,
            quantity=self.quantity,
            minutes=self.minutes,
        )


def show(line: Line) -> ExplainedLine:
    where = line.product.name, line.contract.id, line.contract.name, line.area
    size = price_text(line.price), quantity_text(line.quantity), hours_text(line.minutes)
    a, alpha = map(parameter_text, line.factors)
    valued = line.risk_set.name, a, alpha, line.formula, cash_text(line.value)
    return ExplainedLine(line.kind, line.id, line.side, line.at, *where, *size, *valued)


def lines(references: References, key: Key, kind: Kind, *, limit: int, below: int | None = None) -> list[Line]:
    """Newest first, from the place before `below`. Products with no cash check have none."""
    (member, currency), policy, products = key, references[RiskPolicy], references[Listing].products
    checked = [p.id for p in products.values() if p.currency == currency and p.cash_limit_enabled]
    below = min(below or MAX_ID, MAX_ID)
    rows: list[tuple[Any, ...]]
    if kind == "order":
        orders = queries.live_orders().filter(member=member, state=ACTIVE, contract__product__in=checked)
        columns = ("id", "side", "entered_at", "contract", "area", "price", "quantity", "minutes")
        rows = [(*row, None) for row in orders.filter(id__lt=below // 2).order_by("-id").values_list(*columns)[:limit]]
    else:
        if kind == "trade":
            first = (
                models.Trade.objects.filter(seq__gt=policy.reset_after_seq).order_by("seq").values_list("id").first()
            )
            trades = models.Trade.objects.filter(id__gte=first[0] if first else MAX_ID, contract__product__in=checked)
            trades = trades.exclude(state__in=UNDONE)
        else:
            credited = [row.id for row in queries.credited_since(policy.reset_after_seq)]
            trades = models.Trade.objects.filter(id__in=credited, contract__product__currency=currency)
        sides = (_sides(trades, member, side, below, limit) for side in (BUY, SELL))
        rows = list(islice(merge(*sides, key=lambda row: -row[0]), limit))
    contracts = Contract.objects.in_bulk({row[3] for row in rows})
    found = []
    for number, side, at, contract_id, area, price, quantity, minutes, value in rows:
        contract = contracts[contract_id]
        named = policy.risk_set(contract.product_id, area)
        if kind != "credit":  # What counts always has the value that the present parameters give it.
            valuer = valuer_of(named.parameters, minutes)
            value = valuer.value(is_trade=kind == "trade", is_buy=side == BUY, price=price, quantity=quantity)
        product = products[contract.product_id]
        found.append(
            Line(
                kind,
                number,
                side,
                at,
                product,
                contract,
                area,
                price,
                quantity,
                minutes,
                named,
                -value if kind == "credit" else value,
            )
        )
    return found


def _sides(trades: QuerySet[models.Trade], member: str, side: str, below: int, limit: int) -> Iterator[tuple[Any, ...]]:
    own = side.lower()
    rows = trades.filter(**{f"{own}_member": member}, id__lt=(below + (side == SELL)) // 2).order_by("-id")
    columns = ("id", "executed_at", "contract", f"{own}_area", "price", "quantity", "minutes", f"{own}_value")
    return ((number, side, *rest) for number, *rest in rows.values_list(*columns)[:limit])


def credited(references: References, key: Key) -> Cash:
    """What the credits add up to. It is part of the balance's trades."""
    (member, currency), products = key, references[Listing].products
    rows = queries.credited_since(references[RiskPolicy].reset_after_seq)
    return -sum(
        row.buy_value * (row.buy_member_id == member) + row.sell_value * (row.sell_member_id == member)
        for row in rows
        if products[row.contract.product_id].currency == currency
    )
