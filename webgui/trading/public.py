"""These lists show every role the public trades and each book's statistics. Neither names anyone."""

from dataclasses import replace
from decimal import Decimal

from base.units import price_text
from markets.models import Contract
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading import models, queries
from trading.engine.statistics import weighted_average
from webgui.common import cells, filters
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at
from webgui.trading import parts
from webgui.trading.trades import SELF_TRADE, STATE, state_filter

EVERY = "5s"
"""A page hears of no book but the one that it shows, so these lists poll at this interval."""


@list_at("public-trades/", menu=("Records", 10, "Public trades"))
class PublicTrades(ListPage):
    name = "public-trades"
    title = "Public trades"
    right = Right.READ_MARKET
    queryset = queries.public_trades()
    prefetched = parts.RELATED
    default_sort = "-id"
    is_long = True
    live = "trade"
    every = EVERY
    empty = "A trade appears here when a buy and a sell meet in a book. Those agreed outside it do not."

    class Filters(filters.Filters):
        state = state_filter()
        product = filters.record(kinds.PRODUCTS, method=parts.of_product)
        contract = filters.text("Contract name or id", method=parts.of_contract)
        market_area = filters.record(kinds.MARKET_AREAS, method=parts.of_market_area)
        first_day, last_day = filters.days("From", "executed_at", by_id=True)

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", "Id", sort="id", style="num key"),
            STATE,
            Column("executed_at", "When"),
            parts.PRODUCT,
            parts.CONTRACT,
            parts.TRADE_AREAS,
            parts.megawatts("quantity", "MW"),
            parts.PRICE,
            parts.taker(),
            *parts.IN_FILE,
            parts.LAST_CONTRACT,
            replace(SELF_TRADE, label="Self-trade", show=lambda trade: "Yes" if SELF_TRADE.value_of(trade) else None),
            *parts.SIDES_AREAS,
        ]


def _average(row: models.Statistics) -> Decimal | None:
    average = weighted_average(int(row.turnover), row.volume)
    return None if average is None else Decimal(price_text(average))


def _average_shown(row: models.Statistics) -> str | None:
    return parts.price_shown(row, weighted_average(int(row.turnover), row.volume))


def _trades(row: models.Statistics) -> object:
    url = cells.address("public-trades", contract=row.contract_id, market_area=row.market_area_id)
    return cells.anchor(url, f"{row.trades:,}")


@list_at("statistics/", menu=("Records", 20, "Statistics"))
class Statistics(ListPage):
    name = "statistics"
    title = "Contract statistics"
    right = Right.READ_MARKET
    queryset = models.Statistics.objects.select_related("contract__product")
    default_sort = "-contract"
    live = "trade reference"
    every = EVERY
    empty = (
        "A contract appears here with its first trade. "
        "Self-trades, blocks, undone trades and those outside the book do not count."
    )

    class Filters(filters.Filters):
        state = filters.one_of("State", (Contract.State.OPEN, Contract.State.CLOSED), field_name="contract__state")
        product = filters.record(kinds.PRODUCTS, field_name="contract__product__name")
        contract = filters.text("Contract name or id", method=parts.with_contract)
        market_area = filters.record(kinds.MARKET_AREAS)
        first_day, last_day = filters.days("Delivery from", "contract__delivery_start")

    def columns(self, caller: Caller) -> list[Column]:
        now = self.now
        return [
            *parts.BOOK,
            Column("state", "State", lambda row: cells.badge(row.contract.state), lambda row: row.contract.state),
            Column("currency", "Currency", value=lambda row: row.contract.product.currency),
            parts.price("last", "Last"),
            parts.megawatts("last_quantity", ""),
            Column("last_at", "Traded", lambda row: row.last_at and cells.moment(row.last_at, now)),
            parts.price("high", "High"),
            parts.price("low", "Low"),
            Column("weighted_average", "Average", _average_shown, _average, style="num"),
            replace(parts.megawatts("volume", "Volume MW"), sort="volume"),
            Column("trades", "Trades", _trades, sort="trades", style="num"),
            Column("contract_id", ""),
        ]
