"""These are the commands that send quotes, withdraw them and ask for them."""

from typing import Annotated, Literal

from msgspec import Meta

from base.wire import Amount, Input, Label
from trading.book.order import BUY, QUOTE, SELL, Order
from trading.commands import ClearingAccount, ClearingAccountType, MassAction, OrderLabel, TradersCommand


class QuotedSide(Input, frozen=True, kw_only=True):
    quantity: Annotated[Amount, Meta(description="What is to be open. 0 withdraws the side.")]
    price: Annotated[Amount | None, Meta(description="Required unless the quantity is 0.")] = None


class SentQuote(Input, frozen=True, kw_only=True):
    """A side that is left out is withdrawn."""

    contract: int
    area: Label
    bid: QuotedSide | None = None
    ask: QuotedSide | None = None
    label: OrderLabel = None
    clearing_account: ClearingAccount = None
    clearing_account_type: ClearingAccountType = None

    @property
    def sides(self) -> dict[str, QuotedSide]:
        """Give the sides that are to stand."""
        return {side: sent for side, sent in ((BUY, self.bid), (SELL, self.ask)) if sent and sent.quantity.number}


class Quotes(TradersCommand, frozen=True, kw_only=True):
    """Each quote replaces the balancing group's quote in its book. All are of one product."""

    quotes: list[SentQuote]
    balancing_group: Label | None = None
    execution: Annotated[
        Literal["VALID", "NONE"], Meta(description="VALID: all are accepted or none. NONE: each stands alone.")
    ] = "VALID"
    key: Annotated[Label | None, Meta(description="In place of the Idempotency-Key header.")] = None

    @property
    def omts(self) -> int:
        """Count each side that is sent. A quote with neither withdraws, which counts once."""
        return sum(max(1, bool(quote.bid) + bool(quote.ask)) for quote in self.quotes) or 1

    @property
    def withdraws(self) -> bool:
        return not any(quote.sides for quote in self.quotes)


class QuoteWithdrawal(MassAction, frozen=True, kw_only=True):
    """Deletes the sides of quotes that match the filters: your own, or with a balancing group anyone's in that."""

    action: Literal["delete"] = "delete"

    @property
    def named_contracts(self) -> list[tuple[str, int]]:
        """List the contracts that are named together with a product."""
        return [(self.product, self.contract)] if self.product and self.contract is not None else []

    def covers(self, product: str, order: Order) -> bool:
        return order.type == QUOTE and self.product in (None, product)


class ListedWithdrawal(QuoteWithdrawal, frozen=True, kw_only=True):
    """M7's API names whole products, and single sides as (product, contract, side). Labels narrow both."""

    products: frozenset[str]
    sides: frozenset[tuple[str, int, str]]
    labels: frozenset[str]

    @property
    def named_contracts(self) -> list[tuple[str, int]]:
        return sorted({(product, contract) for product, contract, _ in self.sides})

    def covers(self, product: str, order: Order) -> bool:
        is_named = product in self.products or (product, order.contract_id, order.side) in self.sides
        has_label = not self.labels or (order.label or order.client_order_id) in self.labels
        return order.type == QUOTE and is_named and has_label
