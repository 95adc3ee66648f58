"""This module writes books. Snapshots and deltas have the same shape."""

from collections.abc import Iterable
from functools import lru_cache
from xml.sax.saxutils import quoteattr

from pmi.messages.books.tables import Figures, Statistics
from pmi.wire.amounts import Shifts, contract_id
from pmi.wire.writing import instant
from trading.book.area_view import Seen
from trading.book.call_auction import Outcome
from trading.book.order import BUY, SELL
from trading.book.reach import BookKey

_quoted = lru_cache(maxsize=1_024)(quoteattr)


def content(key: BookKey, shifts: Shifts, figures: Figures, entries: Iterable[Seen]) -> str:
    """Write the part of a book that a market area's delivery areas share. An iceberg looks like any limit order."""
    price, quantity = shifts.price.write, shifts.quantity.write
    whole = ' ordrExeRestriction="AON" ordrType="B"' if key.last_contract else ' ordrExeRestriction="AON"'
    sides: dict[str, list[str]] = {SELL: [], BUY: []}
    for order, seen in entries:
        sides[order.side].append(
            f'<OrdrBookEntry ordrId="{order.m7_id}" px="{price(order.price)}" qty="{quantity(seen)}"'
            f' ordrEntryTime="{instant(order.placed_at)}"{whole if order.is_whole else ""}/>'
        )
    tags = "SellOrdrList", "BuyOrdrList"
    lists = "".join(f"<{tag}>{''.join(own)}</{tag}>" for tag, own in zip(tags, sides.values(), strict=True) if own)
    statistics, auction = figures
    attributes = (_figures(statistics, shifts) if statistics else "") + (_auction(auction, shifts) if auction else "")
    return attributes + (f">{lists}</OrdrBook>" if lists else "/>")


def book(key: BookKey, m7_area: str, revision: int, written: str) -> str:
    """Complete a book for one delivery area from its `content`."""
    start = f'<OrdrBook contractId="{contract_id(*key)}" dlvryAreaId={_quoted(m7_area)} revisionNo="{revision}"'
    return start + written


def book_list(books: Iterable[str]) -> str:
    return f"<OrdrbookList>{''.join(books)}</OrdrbookList>"


def _auction(of: Outcome, shifts: Shifts) -> str:
    bid, ask = (shifts.quantity.write(max(0, surplus)) for surplus in (of.surplus, -of.surplus))
    return f' indicativePx="{shifts.price.write(of.price)}" surplusBid="{bid}" surplusAsk="{ask}"'


def _figures(of: Statistics, shifts: Shifts) -> str:
    price, quantity, total = shifts.price.write, shifts.quantity.write, shifts.volume.write(of.volume)
    direction = 0 if of.previous is None else (of.last > of.previous) - (of.last < of.previous)
    return (
        f' lastPx="{price(of.last)}" lastQty="{quantity(of.last_quantity)}" lastTradeTime="{instant(of.last_at)}"'
        f' pxDir="{direction}" highPx="{price(of.high)}" lowPx="{price(of.low)}" totalQty="{total}"'
    )
