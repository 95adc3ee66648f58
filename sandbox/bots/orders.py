"""These are the commands that the bots send."""

from functools import lru_cache
from typing import Any

from base.units import Price, Quantity, decimal_text
from base.wire import Amount
from markets.listing import ListedContract
from sandbox.clock.actors import BotCommand
from trading.book.order import Order
from trading.commands import NewOrder, OnOrder
from trading.quotes.commands import QuotedSide, Quotes, SentQuote


@lru_cache(maxsize=32_768)
def amount(millionths: int) -> Amount:
    return Amount(decimal_text(millionths, min_decimals=1))


def enter(
    bot: str, contract: ListedContract, area: str, side: Any, price: Price, quantity: Quantity, **more: Any
) -> BotCommand:
    """The price must be on the product's tick. The quantity is fitted to the product."""
    order = NewOrder(
        contract=contract.id, area=area, side=side, price=amount(price), quantity=sized(contract, quantity), **more
    )
    return BotCommand(bot, "enter", order)


def quoted_side(contract: ListedContract, price: Price, quantity: Quantity) -> QuotedSide:
    return QuotedSide(price=amount(price), quantity=sized(contract, quantity))


def quote(bot: str, quotes: list[SentQuote]) -> BotCommand:
    return BotCommand(bot, "quote", Quotes(quotes=quotes, execution="NONE"))


def sized(contract: ListedContract, quantity: Quantity) -> Amount:
    product = contract.product
    return amount(min(max(quantity - quantity % product.lot, product.min_quantity), product.max_quantity))


def delete(order: Order) -> BotCommand:
    return BotCommand(order.user_id, "delete", OnOrder(id=order.id))
