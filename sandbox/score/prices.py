"""A reference price says what a quarter hour is worth. A member's own continuous trades never move it.

It is the volume-weighted price of the other members' trades in the shortest contracts that cover the quarter hour.
Without such trades it is the price of the last auction for it. Use a snapshot.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from auctions.outcome import periods_in
from base.units import CENT, Price, Quantity, rounded
from markets.kinds import commodity_of
from risk.positions.holdings import QUARTER, floor_to_quarter
from sandbox.score.dealings import Dealings, Market, market_areas, published_results
from sandbox.score.period import Period
from trading.models import Statistics

PriceSource: TypeAlias = Literal["intraday", "auction", "own"]


class Reference(NamedTuple):
    price: Price
    source: PriceSource


class _Book(NamedTuple):
    contract: int
    volume: Quantity
    turnover: int


def average_price(turnover: int, volume: int, market: Market) -> Price:
    """Round to the cent for power, and to a tenth of it for gas, so that a trader can check a value by hand."""
    step = CENT if market.commodity == "power" else CENT // 10
    return rounded(turnover, volume * step) * step


class ReferencePrices:
    def __init__(self, period: Period) -> None:
        self._period = period
        self._books: dict[Market, dict[datetime, dict[object, list[_Book]]]] = {}

    def of(self, market: Market, quarter: datetime, *, without: Dealings) -> Reference | None:
        if market not in self._books:
            self._books[market] = self._read_books(market)
        for books in self._books[market].get(quarter, {}).values():
            volume = sum(book.volume - without.volume[book.contract, market.market_area] for book in books)
            if volume > 0:
                turnover = sum(book.turnover - without.turnover[book.contract, market.market_area] for book in books)
                return Reference(average_price(turnover, volume, market), "intraday")
        price = self._auction_prices.get((market, quarter))
        return None if price is None else Reference(price, "auction")

    def _read_books(self, market: Market) -> dict[datetime, dict[object, list[_Book]]]:
        """Give each quarter hour's books that have traded, by the length of their delivery and the shortest first."""
        contracts = self._period.contracts_delivering().filter(product__currency=market.currency)
        rows = Statistics.objects.filter(contract__in=contracts, market_area=market.market_area, volume__gt=0)
        columns = "contract__delivery_start", "contract__delivery_end", "contract__product__kind"
        traded = sorted(rows.values_list(*columns, *_Book._fields), key=lambda row: row[1] - row[0])
        found: dict[datetime, dict[object, list[_Book]]] = defaultdict(lambda: defaultdict(list))
        for start, end, kind, contract, volume, turnover in traded:
            for quarter in _quarters(start, end) if commodity_of(kind) == market.commodity else ():
                found[quarter][end - start].append(_Book(contract, volume, int(turnover)))
        return found

    @cached_property
    def _auction_prices(self) -> dict[tuple[Market, datetime], Price]:
        found, market_area_of = {}, market_areas()
        for result in published_results(self._period):
            periods, currency = result.session.periods, result.session.currency
            markets = {
                level: Market(market_area_of[area], result.commodity, currency) for level, area in result.areas.items()
            }
            for each in periods_in(result.outcome) if markets else ():
                if each.level in markets and each.price is not None:
                    for quarter in _quarters(*periods[each.period - 1]):
                        found[markets[each.level], quarter] = each.price
        return found


def _quarters(start: datetime, end: datetime) -> Iterator[datetime]:
    quarter = floor_to_quarter(start)
    while quarter < end:
        yield quarter
        quarter += QUARTER
