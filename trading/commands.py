"""What a trader can ask for. REST, the socket and the pages all parse into these."""

from typing import Literal

from base.wire import Amount, Input, Label, Text

Side = Literal["BUY", "SELL"]


class Command(Input, frozen=True, kw_only=True):
    correlation_id: Label | None = None


class NewOrder(Command, frozen=True, kw_only=True):
    contract: int
    area: Label
    side: Side
    price: Amount
    quantity: Amount
    client_order_id: Label | None = None
    restriction: Literal["NON", "IOC", "FOK"] = "NON"
    type: Literal["LIMIT", "ICEBERG", "STOP", "BLOCK"] = "LIMIT"
    state: Literal["ACTI", "HIBE"] = "ACTI"
    balancing_group: Label | None = None
    text: Text | None = None


class OnOrder(Command, frozen=True, kw_only=True):
    """The socket names the order in id; REST names it in the address. A stale revision is refused."""

    id: int | None = None
    revision: int | None = None


class Modification(OnOrder, frozen=True, kw_only=True):
    """A new price, a new open quantity, or both."""

    price: Amount | None = None
    quantity: Amount | None = None


class MassAction(Command, frozen=True, kw_only=True):
    """Applies to all of the user's own orders that match the filters, or, if one is refused, to none."""

    action: Literal["hibernate", "activate", "delete"]
    product: Label | None = None
    contract: int | None = None
    area: Label | None = None
    side: Side | None = None
    balancing_group: Label | None = None
