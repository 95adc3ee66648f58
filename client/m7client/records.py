"""The exchange's answers become these records, whose fields have the API's names. Quantities are in MW."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Literal, TypedDict

from m7client.wire import Number

Side = Literal["BUY", "SELL"]


class Changes(TypedDict, total=False):
    """These terms of an order can be changed later, as can its price and quantity."""

    text: str
    valid_until: datetime | None
    peak: Number
    peak_price_delta: Number
    stop_price: Number
    correlation_id: str
    on_behalf_of: str


class Modification(Changes, total=False):
    price: Number
    quantity: Number


class _Required(TypedDict):
    contract: int
    area: str
    side: Side
    price: Number
    quantity: Number


class Terms(_Required, Changes, total=False):
    """A new order has these terms."""

    client_order_id: str
    label: str
    restriction: str
    type: str
    state: Literal["ACTI", "HIBE"]
    balancing_group: str
    last_contract: int
    counterparty: str
    lifts: int
    clearing_account: str
    clearing_account_type: str


@dataclass(frozen=True)
class Product:
    name: str
    currency: str
    areas: list[str]
    time_zone: str
    tick: Decimal
    lot: Decimal
    min_price: Decimal
    max_price: Decimal
    max_quantity: Decimal
    allows_quotes: bool = False


@dataclass(frozen=True)
class Phase:
    """This is a contract's phase in one market area. With no `ends_at`, it lasts until the close."""

    market_area: str
    phase: Literal["CLSD", "AUCT", "CONT", "SDAT", "BALA"]
    cause: str
    started_at: datetime
    ends_at: datetime | None
    next_phase: str


@dataclass(frozen=True)
class Contract:
    id: int
    product: str
    name: str
    state: Literal["pending", "open", "closed"]
    delivery_start: datetime
    delivery_end: datetime
    opens_at: datetime
    closes_at: datetime
    phases: list[Phase] = field(default_factory=list, hash=False)

    def phase_in(self, market_area: str) -> str:
        """Give the phase as of when the contract was read. One that is pending gives the phase that it will open in."""
        return next((each.phase for each in self.phases if each.market_area == market_area), "CONT")


@dataclass(frozen=True)
class Order:
    id: int
    revision: int
    state: Literal["ACTI", "HIBE", "IACT"]
    last_action: str
    contract: int
    last_contract: int | None
    area: str
    side: Side
    price: Decimal
    quantity: Decimal
    """This much is open, or was when the order ended."""
    filled: Decimal
    type: str
    restriction: str
    client_order_id: str | None
    member: str
    user: str
    balancing_group: str
    text: str
    entered_at: datetime
    updated_at: datetime
    valid_until: datetime | None
    counterparty: str | None
    actor: str | None
    stop_price: Decimal | None
    peak: Decimal | None
    peak_price_delta: Decimal | None
    shown: Decimal | None
    clearing_account: str | None = None
    clearing_account_type: str | None = None
    label: str | None = None


@dataclass(frozen=True)
class Indication:
    """This is anyone's indicative order. It is in no book, and nothing can trade against it."""

    id: int
    contract: int
    last_contract: int | None
    market_area: str
    side: Side
    price: Decimal
    quantity: Decimal


@dataclass(frozen=True)
class IndicativePrice:
    """A running call auction would trade this if it ended now. The price is None while no two members cross."""

    contract: int
    market_area: str
    price: Decimal | None
    volume: Decimal
    surplus: Decimal
    surplus_side: Side | None


@dataclass(frozen=True)
class Fill:
    id: int
    price: Decimal
    quantity: Decimal


@dataclass(frozen=True, kw_only=True)
class Answer(Order):
    """This is an order after a command, with the trades that the command made."""

    trades: list[Fill]


@dataclass(frozen=True)
class Trade:
    """The order of another member's side is None."""

    id: int
    revision: int
    state: str
    type: str
    contract: int
    last_contract: int | None
    price: Decimal
    quantity: Decimal
    executed_at: datetime
    buy_order: int | None
    buy_area: str | None
    sell_order: int | None
    sell_area: str | None
    product: str = ""
    delivery_start: datetime | None = None
    delivery_end: datetime | None = None
    phase: str = "CONT"

    @property
    def net(self) -> Decimal:
        """Give what the member has bought less what it has sold, which is 0 once the trade is undone."""
        is_undone = self.state in ("RGRA", "CNCL")
        return self.quantity * (0 if is_undone else bool(self.buy_order) - bool(self.sell_order))


@dataclass(frozen=True)
class Position:
    """A position is for one quarter hour, over all products and published auctions."""

    member: str
    balancing_group: str
    area: str
    commodity: str
    start: datetime
    end: datetime
    bought: Decimal
    sold: Decimal
    net: Decimal
    """This is what was bought less what was sold."""
    currency: str
    cash: Decimal
    """This is what is received less what is paid, without fees."""


@dataclass(frozen=True)
class Cash:
    member: str
    currency: str
    initial: Decimal
    consumption: Decimal
    current: Decimal


@dataclass(frozen=True)
class SandboxClock:
    now: datetime
    speed: float


@dataclass(frozen=True)
class Earnings:
    """These amounts are of one currency, and are positive if received."""

    currency: str
    trades: int
    bought_mwh: Decimal
    sold_mwh: Decimal
    cash: Decimal
    fees: Decimal
    net_cash: Decimal
    """This is the cash with the fees. An asset that delivers its positions has earned so much."""
    position_value: Decimal
    profit: Decimal
    """This is the net cash with the open positions closed at their reference prices."""


@dataclass(frozen=True)
class OpenPosition:
    start: datetime
    end: datetime
    area: str
    commodity: str
    currency: str
    net: Decimal
    reference_price: Decimal | None
    is_delivered: bool


@dataclass(frozen=True)
class Refusals:
    total: int
    throttler: int
    limits: int
    other: int


@dataclass(frozen=True)
class Restrictions:
    throttler_warnings: int
    throttler_restrictions: int
    cash_limit_breaches: int


@dataclass(frozen=True)
class Score:
    member: str
    at: datetime
    currencies: list[Earnings]
    open_positions: list[OpenPosition]
    open_position_count: int
    refusals: Refusals
    restrictions: Restrictions

    def __getitem__(self, currency: str) -> Earnings:
        return {each.currency: each for each in self.currencies}[currency]
