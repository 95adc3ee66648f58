from datetime import datetime

import msgspec

from base.units import Cash, Price, Quantity


class Trade(msgspec.Struct, frozen=True, array_like=True, gc=False):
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


COLUMNS = Trade.__struct_fields__
