"""Template filters for amounts in millionths and for instants."""

from datetime import datetime
from decimal import Decimal

from django import template
from django.utils import timezone
from django.utils.html import format_html

from base.clock import instant_text
from base.units import (
    CENT,
    Cash,
    Price,
    cash_text,
    millionths,
    price_text,
    quantity_text,
    readable_cash,
    readable_price,
)

register = template.Library()

NOTHING = "\N{EN DASH}"


@register.filter
def price(amount: Price | None, tick: Price | None = None) -> str:
    """Show a price with its tick's decimals. Without a tick it is shown in full, which suits one that was typed."""
    if amount is None:
        return NOTHING
    if tick is None:
        return price_text(amount)
    shown = readable_price(amount, tick)
    return shown if millionths(shown) == amount else _rounded(shown, price_text(amount))


@register.filter
def quantity(amount: int) -> str:
    return quantity_text(amount)


@register.filter
def cash(amount: Cash) -> str:
    """Show cash grouped and to the cent, with the exact amount in a tooltip where that differs."""
    return _rounded(readable_cash(amount), cash_text(amount)) if amount % CENT else readable_cash(amount)


def _rounded(shown: str, exact: str) -> str:
    return format_html('<span title="Exactly {}">{}</span>', exact, shown)


@register.filter
def grouped(number: int | str) -> str:
    return f"{Decimal(str(number)):,f}"


@register.filter
def time_of_day(instant: datetime) -> str:
    return timezone.localtime(instant).strftime("%H:%M:%S %Z")


register.filter("instant", instant_text)
