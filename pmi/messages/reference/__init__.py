"""These modules serve the market's state, accounts, areas, products and contracts, and broadcast their changes.

Every `revisionNo` here is the version of the exchange's reference data. That is stored, and rises with whatever a
report depends on, such as a halt, which no record's own revision does.
"""

from collections.abc import Callable
from typing import Any

from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.messages.reference import accounts, areas, contract_inquiry, products
from pmi.messages.reference.contract_changes import ContractChanges
from pmi.messages.reference.record_changes import RecordChanges
from pmi.requests import Route, inquiry

ROUTES: list[Route] = [
    inquiry(areas.MktStateReq, Right.READ_MARKET, areas.answer_market_state),
    inquiry(areas.MktAreaInfoReq, Right.READ_MARKET, areas.answer_market_areas),
    inquiry(areas.DlvryAreaInfoReq, Right.READ_MARKET, areas.answer_delivery_areas),
    inquiry(accounts.AcctInfoReq, Right.READ_MARKET, accounts.answer),
    inquiry(products.ProdInfoReq, Right.READ_MARKET, products.answer),
    inquiry(contract_inquiry.ContractInfoReq, Right.READ_MARKET, contract_inquiry.answer),
]
PARTS: list[Callable[[Broadcaster], Any]] = [RecordChanges, ContractChanges]
