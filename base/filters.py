"""Template filters for amounts in millionths and for instants."""

from datetime import datetime

from django import template
from django.utils import timezone
from django.utils.html import format_html

from base.clock import instant_text
from base.units import CENT, cash_text, price_text, quantity_text

register = template.Library()

NOTHING = "\N{EN DASH}"


@register.filter
def price(amount: int | None) -> str:
    return NOTHING if amount is None else price_text(amount)


@register.filter
def quantity(amount: int) -> str:
    return quantity_text(amount)


@register.filter
def cash(amount: int) -> str:
    """To the cent, so that a column lines up. The exact amount is in the tooltip."""
    whole, cents = divmod((abs(amount) + CENT // 2) // CENT, 100)
    shown = f"{'-' if amount < 0 else ''}{whole:,}.{cents:02}"
    return format_html('<span title="Exactly {}">{}</span>', cash_text(amount), shown) if amount % CENT else shown


@register.filter
def grouped(count: int) -> str:
    return f"{count:,}"


@register.filter
def time_of_day(instant: datetime) -> str:
    return timezone.localtime(instant).strftime("%H:%M:%S %Z")


register.filter("instant", instant_text)
