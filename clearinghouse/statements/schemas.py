"""The API takes and gives these shapes. An issued statement is stored in them too, so a new field needs a default."""

from datetime import date, datetime
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import UNSET, UnsetType

from base.wire import Amount, Input, Label

FeeState: TypeAlias = Literal["scheduled", "in_force", "ended"]
LineKind: TypeAlias = Literal["bought", "sold", "fee", "monthly_fee"]


class NewFee(Input, frozen=True):
    """Name a product or an auction for a fee for each MWh, or else a currency for a fee for each month.

    With a member, it overrides the fee for all members. Both days are included. Today, the default, means from now.
    """

    amount: Amount
    product: Label | None = None
    auction: Label | None = None
    currency: Label | None = None
    member: Label | None = None
    valid_from: date | None = None
    valid_to: date | None = None


class FeeChange(Input, frozen=True):
    """What is left out stays as it is. Once a fee has begun, only its last day can change."""

    amount: Amount = UNSET  # type: ignore[assignment]  # msgspec takes no union of our type and UNSET.
    valid_from: date | UnsetType = UNSET
    valid_to: date | UnsetType | None = UNSET
    revision: int | None = None


class FeeReplacement(Input, frozen=True):
    """The fee ends, and one with this amount follows it. Today, the default, means from now."""

    amount: Amount
    valid_from: date | None = None
    revision: int | None = None


class Fee(msgspec.Struct):
    id: int
    kind: Literal["per_mwh", "monthly"]
    product: str | None
    auction: str | None
    member: str | None
    currency: str
    amount: str
    valid_from: date
    valid_to: date | None
    starts_at: datetime
    ends_at: datetime | None
    state: FeeState
    revision: int


class StatementParty(msgspec.Struct):
    """A party is the exchange or a member, as it was when the statement was made."""

    name: str
    address: str | None = None
    vat_number: str | None = None
    iban: str | None = None
    eic: str | None = None
    lei: str | None = None
    acer_code: str | None = None
    mic: str | None = None


class StatementLine(msgspec.Struct):
    """The member receives a positive amount and pays a negative one."""

    id: str
    kind: LineKind
    description: str
    product: str | None
    auction: str | None
    corrects: Annotated[str | None, msgspec.Meta(description="The earlier month whose trades were undone in this.")]
    trades: int
    mwh: str | None
    rate: str | None
    amount: str


class Statement(msgspec.Struct):
    """`total` is `energy` plus `fees`, rounded to the cent. The member receives it, or pays it if it is negative."""

    number: str
    month: str
    member: str
    currency: str
    is_provisional: bool
    issued_at: datetime | None
    bought_mwh: str
    sold_mwh: str
    energy: str
    fees: str
    rounding: str
    total: str
    issuer: StatementParty
    recipient: StatementParty
    lines: list[StatementLine]


class StatementTotal(msgspec.Struct):
    """These are the sums of all members' statements in one currency."""

    month: str
    currency: str
    is_provisional: bool
    statements: int
    energy: str
    fees: str
    rounding: str
    total: str
    congestion_income: Annotated[
        str, msgspec.Meta(description="What coupled auctions' flows have earned. It and `energy` add up to 0.")
    ] = "0.00"


class StatementTrade(msgspec.Struct):
    """This is the member's side of a trade, or of an auction's execution, with its share of one line."""

    trade: int | None
    type: str
    contract: str | None
    auction_session: int | None
    portfolio: Annotated[str | None, msgspec.Meta(description="Only for a caller with a right to that portfolio.")]
    bidding_level: str | None
    period: int | None
    executed_at: datetime
    delivery_start: datetime
    delivery_end: datetime
    side: Literal["BUY", "SELL"]
    price: str
    quantity: str
    mwh: str
    amount: str
