"""These are the commands of traders and operators. REST, the socket, the pages and the files all parse into them."""

from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

from msgspec import UNSET, Meta, UnsetType

from base.wire import Amount, Input, Instant, Label, Text
from trading.book.order import Order
from trading.book.order_types import ORDER_TYPES, REGISTERED_TYPES, RESTRICTIONS, TYPE_AMOUNTS

if TYPE_CHECKING:  # A type checker cannot read a Literal that is made from a table.
    TypeName: TypeAlias = str
    RegisteredTypeName: TypeAlias = str
    Restriction: TypeAlias = str
else:
    TypeName = Annotated[Literal[tuple(ORDER_TYPES)], Meta(title="OrderType")]
    RegisteredTypeName = Literal[tuple(REGISTERED_TYPES)]
    Restriction = Annotated[Literal[tuple(RESTRICTIONS)], Meta(title="Restriction")]

Side = Annotated[Literal["BUY", "SELL"], Meta(title="Side")]
Execution = Annotated[Literal["NONE", "VALID", "LNKD"], Meta(title="Execution")]
OnBehalfOf = Annotated[Label | None, Meta(description="The trader for whom this is sent.")]
ClearingAccount = Annotated[
    Label | None, Meta(description="Only for a product that needs one. If null, the group's default in the area.")
]
ClearingAccountType = Annotated[Label | None, Meta(description="A (agent) or P (own account). If null, P.")]
OrderLabel = Annotated[Label | None, Meta(description="Your own name for the order. It may repeat.")]
CLEARING_FIELDS = ("clearing_account", "clearing_account_type")
_TERMS = ("price", "quantity", "text", "label", "restriction", *TYPE_AMOUNTS)


class Command(Input, frozen=True, kw_only=True):
    correlation_id: Label | None = None


class TradersCommand(Command, frozen=True, kw_only=True):
    on_behalf_of: OnBehalfOf = None


class NewOrder(TradersCommand, frozen=True, kw_only=True):
    contract: int
    area: Label
    side: Side
    price: Amount
    quantity: Amount
    client_order_id: Label | None = None
    restriction: Restriction = "NON"
    type: TypeName = "LIMIT"
    state: Literal["ACTI", "HIBE"] = "ACTI"
    balancing_group: Label | None = None
    text: Text | None = None
    valid_until: Instant | None = None
    peak: Amount | None = None
    peak_price_delta: Amount | None = None
    stop_price: Amount | None = None
    last_contract: int | None = None
    counterparty: Annotated[Label | None, Meta(description="The balancing group that an OTC order is offered to.")] = (
        None
    )
    clearing_account: ClearingAccount = None
    clearing_account_type: ClearingAccountType = None
    label: OrderLabel = None
    lifts: Annotated[int | None, Meta(description="The resting order that a LIFT order takes.")] = None


class OnRecord(Command, frozen=True, kw_only=True):
    """The socket names the order, offer or trade in id; REST names it in the address. A stale revision is refused."""

    id: int | None = None
    revision: int | None = None


class OnOrder(OnRecord, frozen=True, kw_only=True):
    on_behalf_of: OnBehalfOf = None


class Modification(OnOrder, frozen=True, kw_only=True):
    """What is left out stays as it is. The quantity is the new open one, and a valid_until of null lifts it."""

    price: Amount | None = None
    quantity: Amount | None = None
    peak: Amount | None = None
    peak_price_delta: Amount | None = None
    stop_price: Amount | None = None
    valid_until: Instant | UnsetType | None = UNSET
    text: Text | None = None
    restriction: Annotated[Restriction | None, Meta(description="Must be the one that the order has.")] = None
    label: OrderLabel = None

    @property
    def asks_nothing(self) -> bool:
        return self.valid_until is UNSET and all(getattr(self, name) is None for name in _TERMS)


class MassAction(TradersCommand, frozen=True, kw_only=True):
    """Applies to all orders that match the filters or, if one is refused, to none.

    They are those of one user, balancing group or member. With none named, they are the sender's own.
    """

    action: Literal["hibernate", "activate", "delete"]
    user: Label | None = None
    balancing_group: Label | None = None
    member: Annotated[Label | None, Meta(description="For operators.")] = None
    product: Label | None = None
    contract: int | None = None
    area: Label | None = None
    side: Side | None = None

    def covers(self, product: str, order: Order) -> bool:
        return self.product in (None, product)


class NarrowedMassAction(MassAction, frozen=True, kw_only=True):
    """M7's API can also name several products, and leave OTC offers alone."""

    products: frozenset[str] = frozenset()
    spares_offers: bool = False

    def covers(self, product: str, order: Order) -> bool:
        return (not self.products or product in self.products) and not (order.counterparty_id and self.spares_offers)


class EnterItem(NewOrder, frozen=True, kw_only=True):
    action: Literal["enter"] = "enter"


class ModifyItem(Modification, frozen=True, kw_only=True):
    action: Literal["modify"]


class SwitchItem(OnOrder, frozen=True, kw_only=True):
    action: Literal["hibernate", "activate", "delete"]


Item: TypeAlias = NewOrder | ModifyItem | SwitchItem


class Basket(TradersCommand, frozen=True, kw_only=True):
    execution: Execution
    items: list[Item]
    key: Label | None = None


class Acceptance(OnOrder, frozen=True, kw_only=True):
    """Send the offer's revision, or its terms may have changed since you read them."""

    area: Annotated[Label | None, Meta(description="Where you deliver or receive. If null, in the offer's area.")] = (
        None
    )
    client_order_id: Label | None = None
    text: Text | None = None
    clearing_account: ClearingAccount = None
    clearing_account_type: ClearingAccountType = None
    label: OrderLabel = None


class RecallRequest(OnOrder, frozen=True, kw_only=True):
    reason: Text = ""


class Decision(OnRecord, frozen=True, kw_only=True):
    confirm: Annotated[bool, Meta(description="Go ahead despite a member's limit or a border.")] = False


class Party(Input, frozen=True, kw_only=True):
    side: Side
    user: Label
    area: Label
    balancing_group: Label | None = None
    clearing_account: ClearingAccount = None
    clearing_account_type: ClearingAccountType = None


class Registration(Command, frozen=True, kw_only=True):
    """A trade that two members have agreed elsewhere. A PNC trade gets no public notice."""

    type: RegisteredTypeName
    contract: int
    price: Amount
    quantity: Amount
    orders: Annotated[list[Party], Meta(description="One that buys and one that sells.")]
    last_contract: int | None = None
    client_order_id: Annotated[Label | None, Meta(description="Goes on the buy order; a repeat answers 200.")] = None
