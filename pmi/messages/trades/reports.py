"""This module writes trades as M7's private and public reports."""

from collections import defaultdict
from collections.abc import Iterable

from journal.memory import References
from markets.listing import Listing
from markets.m7_names import Names
from markets.phases import AUCTION
from pmi.messages.orders.terms import LABEL_CHARACTERS
from pmi.messages.trades.records import Half, Record
from pmi.wire import amounts
from pmi.wire.writing import Element, element
from trading.book.order import BUY
from trading.book.trade import BOOK, CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED


class Reports:
    def __init__(self, references: References) -> None:
        self._names, listing = references[Names], references[Listing]
        self._products = listing.products
        within = defaultdict(list)
        for area in listing.areas.values():
            within[area.market_area].append(area.code)
        self._only_area = {market_area: areas[0] for market_area, areas in within.items() if len(areas) == 1}

    def private(self, trades: Iterable[tuple[Record, Iterable[Half]]]) -> Element:
        """Report each trade with the given halves alone, as a client books each half that it gets."""
        return element("TradeCaptureRprt", element("TradeList", *(self._private(*each) for each in trades)))

    def public(self, records: Iterable[Record]) -> Element:
        return element("PblcTradeConfRprt", element("TradeList", *map(self._public, records)))

    def _private(self, trade: Record, halves: Iterable[Half]) -> Element:
        reached = {step.state: step.at for step in trade.steps}
        return element(
            "Trade",
            *(self._half(trade, half) for half in halves),
            **self._terms(trade),
            execTime=trade.executed_at,
            contractPhase=trade.phase,
            preArranged=trade.type != BOOK,
            prearrangeType=None if trade.type == BOOK else trade.type,
            recallReqTime=reached.get(RECALL_REQUESTED),
            recallGrantedTime=reached.get(RECALL_GRANTED) or reached.get(CANCELLED),
            recallRejectedTime=reached.get(RECALL_REJECTED),
        )

    def _half(self, trade: Record, half: Half) -> Element:
        label, has_no_aggressor = half.label or half.client_order_id, trade.type != BOOK or trade.phase == AUCTION
        return element(
            "Buy" if half.side == BUY else "Sell",
            ordrId=half.order,
            dlvryAreaId=self._names.areas.m7[half.area],
            acctId=half.account,
            mbrId=self._names.members.m7[half.member],
            usrCode=self._names.users.m7[half.user],
            brokerUserId=self._names.broker_ids.get(half.user),
            txt=half.text,
            clOrdrId=label if label and len(label) <= LABEL_CHARACTERS else None,
            clearingAcctType=half.clearing_account_type or "P",
            clgAcctId=half.clearing_account and self._names.account_ids[half.clearing_account],
            aggressorIndicator="U" if has_no_aggressor else "Y" if half.side == trade.aggressor else "N",
        )

    def _public(self, trade: Record) -> Element:
        return element(
            "PblcTradeConf",
            **self._terms(trade),
            tradeExecTime=trade.executed_at,
            buyDlvryAreaId=self._public_area(trade.buy_market_area),
            sellDlvryAreaId=self._public_area(trade.sell_market_area),
        )

    def _public_area(self, market_area: str) -> str:
        """The public learns only a side's market area, so that stands in wherever it has several delivery areas."""
        only = self._only_area.get(market_area)
        return self._names.areas.m7[only] if only else self._names.market_areas.m7[market_area]

    def _terms(self, trade: Record) -> dict[str, object]:
        shifts = amounts.shifts_of(self._products[trade.product])
        return {
            "tradeId": trade.id,
            "revisionNo": trade.revision,
            "state": trade.state,
            "contractId": amounts.contract_id(trade.contract, trade.last_contract),
            "px": shifts.price.write(trade.price),
            "qty": shifts.quantity.write(trade.quantity),
            "selfTrade": trade.is_self_trade,
        }
