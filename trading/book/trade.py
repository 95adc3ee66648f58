"""A `Trade` is one revision of a trade. Only a recall or a cancellation makes another."""

from datetime import datetime
from typing import Final

import msgspec

from base.units import Cash, Price, Quantity
from trading.book.order import BUY

BOOK: Final = "BOOK"
"""Matching makes trades of this type. The other types are named after their orders: OTC, OPT and PNC."""

STANDS: Final = "ACTI"
RECALL_REQUESTED: Final = "RREQ"
RECALL_GRANTED: Final = "RGRA"
RECALL_REJECTED: Final = "RREJ"
CANCELLED: Final = "CNCL"
UNDONE: Final = (RECALL_GRANTED, CANCELLED)


class Trade(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """The fields are the table's columns."""

    id: int
    seq: int
    contract_id: int
    market_area_id: str
    price: Price
    quantity: Quantity
    state: str
    aggressor: str
    executed_at: datetime
    buy_order_id: int
    buy_member_id: str
    buy_area_id: str
    buy_value: Cash
    sell_order_id: int
    sell_member_id: str
    sell_area_id: str
    sell_value: Cash
    type: str
    minutes: int
    revision: int
    last_contract_id: int | None = None
    changed_seq: int | None = None
    buy_actor: str | None = None
    sell_actor: str | None = None
    buy_clearing_account_id: str | None = None
    buy_clearing_account_type: str | None = None
    sell_clearing_account_id: str | None = None
    sell_clearing_account_type: str | None = None
    settlement_state: str | None = None
    """This is None until the clearing house gives this revision a state."""
    other_market_area_id: str | None = None
    """Across a border, this is the aggressor's market area, and `market_area_id` is the resting order's."""
    route: str | None = None
    """Across a border, this is `flows` as JSON."""
    buy_m7_id: int | None = None
    sell_m7_id: int | None = None
    """These are the orders' `m7_id` when they traded."""
    phase: str | None = None
    """This is the phase of the book, unless it was continuous. A call auction's trade has no true aggressor."""

    @property
    def market_areas(self) -> tuple[str, ...]:
        other = self.other_market_area_id
        return (self.market_area_id, other) if other else (self.market_area_id,)

    @property
    def buy_market_area(self) -> str:
        return self.market_areas[-1 if self.aggressor == BUY else 0]

    @property
    def sell_market_area(self) -> str:
        return self.market_areas[0 if self.aggressor == BUY else -1]

    @property
    def flows(self) -> dict[str, Quantity]:
        """Give what the trade sends over each interconnector, by code. A flow backward is negative."""
        return msgspec.json.decode(self.route, type=dict[str, Quantity]) if self.route else {}

    @property
    def is_self_trade(self) -> bool:
        return self.buy_member_id == self.sell_member_id

    @property
    def sets_price(self) -> bool:
        """Say whether the trade counts in its book's statistics, chart and settlement price, and can trigger a stop."""
        return self.type == BOOK and self.last_contract_id is None and not self.is_self_trade


COLUMNS = Trade.__struct_fields__
CHANGING_COLUMNS = ("state", "revision", "changed_seq", "buy_value", "sell_value", "settlement_state")
