"""Market data for every role: the public trades, and each book's statistics. Neither names anyone."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import QueryDict
from django.utils.html import format_html

from base.services import service
from base.units import price_text
from journal.journal import Journal
from markets.models import Contract
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading import models, queries
from trading.statistics import weighted_average
from webgui import cells, filters
from webgui.lists import Column, ListPage
from webgui.market import parts
from webgui.market.trades import SELF_TRADE, STATE, state_filter

EVERY = "5s"
"""A page hears of no book but the one that it shows, so these lists ask."""


class PublicTrades(ListPage):
    name = "public-trades"
    title = "Public trades"
    right = Right.READ_MARKET
    default_sort = "-id"
    is_long = True
    live = "trade"
    every = EVERY
    empty = "A trade appears here when a buy and a sell meet in a book. Those agreed outside it do not."

    class Filters(filters.Filters):
        state = state_filter()
        product = filters.record(kinds.PRODUCTS, method=parts.of_product)
        contract = filters.text("Contract name or id", method=parts.of_contract)
        market_area = filters.record(kinds.MARKET_AREAS)
        first_day = filters.day("From", "executed_at", by_id=True)
        last_day = filters.day("To", "executed_at", is_last=True, by_id=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.public_trades()

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.prefetch_related(*parts.RELATED))

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("id", "Id", sort="id", style="num key"),
            STATE,
            Column("executed_at", "When"),
            parts.PRODUCT,
            parts.CONTRACT,
            parts.MARKET_AREA,
            parts.megawatts("quantity", "MW"),
            parts.PRICE,
            parts.side("aggressor", "Taker"),
            *parts.IN_FILE,
            parts.LAST_CONTRACT,
            replace(SELF_TRADE, label="Self-trade", show=lambda trade: "Yes" if SELF_TRADE.value_of(trade) else None),
        ]


def _average(row: models.Statistics) -> Decimal | None:
    average = weighted_average(int(row.turnover), row.volume)
    return None if average is None else Decimal(price_text(average))


def _average_shown(row: models.Statistics) -> Decimal | None:
    """To the tick's decimals, so that the column lines up. The file has every digit."""
    average = _average(row)
    return None if average is None else average.quantize(Decimal(10) ** -parts.price_decimals(row), ROUND_HALF_UP)


def _trades(row: models.Statistics) -> object:
    url = cells.address("public-trades", contract=row.contract_id, market_area=row.market_area_id)
    return format_html('<a href="{}">{}</a>', url, f"{row.trades:,}")


class Statistics(ListPage):
    name = "statistics"
    title = "Contract statistics"
    right = Right.READ_MARKET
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
        contract = filters.text(
            "Contract name or id", method=lambda rows, _, typed: rows.filter(contract__in=parts.contracts_called(typed))
        )
        market_area = filters.record(kinds.MARKET_AREAS)
        first_day = filters.day("Delivery from", "contract__delivery_start")
        last_day = filters.day("To", "contract__delivery_start", is_last=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return models.Statistics.objects.all()

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.select_related("contract__product"))

    def columns(self, caller: Caller) -> Sequence[Column]:
        now = service(Journal).clock.now()
        return [
            replace(parts.CONTRACT, sort="contract__delivery_start", style="key"),
            parts.PRODUCT,
            parts.MARKET_AREA,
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
