"""A member's consumption, broken down to each active order and auction bid, each trade and auction execution since the
last reset, and each credit since then for an earlier trade that was undone.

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
from risk.auction_cash.lines import ChargedLine, unpack_lines
from risk.auction_cash.queries import risk_set_names, total_of
from risk.cash_value import Parameters, factors, valuer_of
from risk.limits import Balance
from risk.models import BidReservation, CountedSession, ExecutionCharge
from risk.policy import PREDEFINED_NAME, NamedSet, RiskPolicy
from risk.queries import Key
from risk.schemas import parameter_text
from trading import models, queries
from trading.book.order import BUY, SELL
from trading.book.trade import UNDONE

Kind: TypeAlias = Literal["order", "bid", "trade", "execution", "credit"]
KINDS: tuple[Kind, ...] = ("order", "bid", "trade", "execution", "credit")
PLACES_IN_A_SESSION = 100_000
"""No member has as many executions in one session: two sides of each period in each bidding level."""


class ExplainedLine(msgspec.Struct):
    """A bid or an execution has its auction as the product, its bidding level as the area, and no time or contract.

    A bid has no side, price, size or factors either, as only those with a right to its portfolio may see them.
    """

    kind: Kind
    id: Annotated[int, msgspec.Meta(description="An execution has that of its session.")]
    side: str | None
    at: datetime | None
    product: str
    contract: int | None
    contract_name: str
    area: str
    price: str | None
    quantity: str | None
    hours: str | None
    risk_set: str
    a: str | None
    alpha: str | None
    formula: str
    value: Annotated[str, msgspec.Meta(description="A positive one consumes the limit.")]
    session: Annotated[int | None, msgspec.Meta(description="The auction session of a bid or an execution.")] = None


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
    last_contract: Contract | None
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


class BidLine(NamedTuple):
    """An auction bid that may yet trade reserves this value."""

    session: CountedSession
    risk_set: str
    id: int
    bid_kind: str
    portfolio: str
    level: str
    value: Cash

    @property
    def kind(self) -> Kind:
        return "bid"

    @property
    def place(self) -> int:
        return self.id

    @property
    def formula(self) -> str:
        return f"The most that this {'block' if self.bid_kind == 'block' else 'linear order'} could cost"


class ExecutionLine(NamedTuple):
    """A member bought or sold this in one bidding level and period of a published session."""

    session: CountedSession
    risk_set: str
    place: int
    charged: ChargedLine

    @property
    def kind(self) -> Kind:
        return "execution"

    @property
    def side(self) -> str:
        return BUY if self.charged.is_buy else SELL

    @property
    def value(self) -> Cash:
        return self.charged.value

    @property
    def formula(self) -> str:
        own, parameters = self.charged, Parameters(**self.session.parameters)
        return formula(
            parameters, is_trade=True, is_buy=own.is_buy, price=own.price, quantity=own.quantity, minutes=own.minutes
        )


AnyLine: TypeAlias = Line | BidLine | ExecutionLine


def show(line: AnyLine) -> ExplainedLine:
    if isinstance(line, BidLine):
        return _show_bid(line)
    if isinstance(line, ExecutionLine):
        return _show_execution(line)
    where = line.product.name, line.contract.id, line.contract.name, line.area
    size = price_text(line.price), quantity_text(line.quantity), hours_text(line.minutes)
    a, alpha = map(parameter_text, line.factors)
    valued = line.risk_set.name, a, alpha, line.formula, cash_text(line.value)
    return ExplainedLine(line.kind, line.id, line.side, line.at, *where, *size, *valued)


def _show_bid(line: BidLine) -> ExplainedLine:
    return ExplainedLine(
        kind=line.kind,
        id=line.id,
        product=line.session.auction,
        contract_name=f"{line.session.title}, {line.portfolio}",
        area=line.level,
        risk_set=line.risk_set,
        formula=line.formula,
        value=cash_text(line.value),
        session=line.session.id,
        **dict.fromkeys(("side", "at", "contract", "price", "quantity", "hours", "a", "alpha")),
    )


def _show_execution(line: ExecutionLine) -> ExplainedLine:
    session, own = line.session, line.charged
    where = session.auction, None, f"{session.title}, period {own.period}", own.level
    size = price_text(own.price), quantity_text(own.quantity), hours_text(own.minutes)
    a, alpha = factors(Parameters(**session.parameters), is_trade=True, is_buy=own.is_buy, price=own.price)
    valued = line.risk_set, parameter_text(a), parameter_text(alpha), line.formula, cash_text(own.value)
    return ExplainedLine(line.kind, session.id, line.side, None, *where, *size, *valued, session.id)


def lines(references: References, key: Key, kind: Kind, *, limit: int, below: int | None = None) -> list[AnyLine]:
    """Give the newest first, from the place before `below`. Products and auctions with no cash check have none."""
    below = min(below or MAX_ID, MAX_ID)
    if kind == "bid":
        return [*_bids(key, limit, below)]
    if kind == "execution":
        return [*islice(_executions(key, below), limit)]
    return [*_orders_or_trades(references, key, kind, limit, below)]


def _bids(key: Key, limit: int, below: int) -> Iterator[BidLine]:
    sessions, sets = CountedSession.objects.filter(currency=key[1], published_seq=None).in_bulk(), risk_set_names()
    rows = BidReservation.objects.filter(session__in=sessions, member=key[0], id__lt=below).order_by("-id")
    for row in rows.values_list("session", "id", "kind", "portfolio", "level", "value")[:limit]:
        session = sessions[row[0]]
        yield BidLine(session, sets.get(session.auction, PREDEFINED_NAME), *row[1:])


def _executions(key: Key, below: int) -> Iterator[ExecutionLine]:
    """The session that was published last comes first, with its levels and periods in rising order."""
    sessions = CountedSession.objects.filter(currency=key[1], published_seq__lte=below // PLACES_IN_A_SESSION)
    sets = risk_set_names()
    for session in sessions.order_by("-published_seq"):
        assert session.published_seq
        top, name = (session.published_seq + 1) * PLACES_IN_A_SESSION, sets.get(session.auction, PREDEFINED_NAME)
        for packed in ExecutionCharge.objects.filter(session=session, member=key[0]).values_list("lines", flat=True):
            for number, charged in enumerate(unpack_lines(packed), 1):
                if top - number < below:
                    yield ExecutionLine(session, name, top - number, charged)


def _orders_or_trades(references: References, key: Key, kind: Kind, limit: int, below: int) -> list[Line]:
    (member, currency), policy, products = key, references[RiskPolicy], references[Listing].products
    checked = [p.id for p in products.values() if p.currency == currency and p.cash_limit_enabled]
    rows: list[tuple[Any, ...]]
    if kind == "order":
        orders = queries.firm_orders().filter(member=member, contract__product__in=checked)
        columns = ("id", "side", "entered_at", "contract", "last_contract", "area", "price", "quantity", "minutes")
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
    contracts = Contract.objects.in_bulk({contract for row in rows for contract in row[3:5] if contract})
    found = []
    for number, side, at, contract_id, last_id, area, price, quantity, minutes, value in rows:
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
                contracts.get(last_id),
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
    columns = (
        "id",
        "executed_at",
        "contract",
        "last_contract",
        f"{own}_area",
        "price",
        "quantity",
        "minutes",
        f"{own}_value",
    )
    return ((number, side, *rest) for number, *rest in rows.values_list(*columns)[:limit])


def totals(references: References, key: Key, balance: Balance) -> dict[Kind, Cash]:
    """Split a balance's consumption into what the lines of each kind add up to."""
    bids, executions = total_of(BidReservation, key), total_of(ExecutionCharge, key)
    credit = _credited(references, key)
    trades = balance.trades - executions - credit
    return {"order": balance.orders - bids, "bid": bids, "trade": trades, "execution": executions, "credit": credit}


def _credited(references: References, key: Key) -> Cash:
    """What the credits add up to. It is part of the balance's trades."""
    (member, currency), products = key, references[Listing].products
    rows = queries.credited_since(references[RiskPolicy].reset_after_seq)
    return -sum(
        row.buy_value * (row.buy_member_id == member) + row.sell_value * (row.sell_member_id == member)
        for row in rows
        if products[row.contract.product_id].currency == currency
    )
