"""How a value looks in a list or on a detail page. Whatever a user typed is escaped here."""

import html
from collections.abc import Iterable
from datetime import datetime, time
from typing import NamedTuple
from urllib.parse import quote, urlencode

from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.clock import instant_text
from base.filters import NOTHING, time_of_day
from base.units import Cash, cash_text, decimal_text

MAX_LINKS_IN_CELL = 4

_SEVERITY = {
    **dict.fromkeys(("active", "open", "applies"), "good"),
    **dict.fromkeys(("hibernated", "inactive", "warning", "waiting"), "warning"),
    **dict.fromkeys(("suspended", "halted", "critical"), "critical"),
    **dict.fromkeys(("pending", "info"), "info"),
}


class Button(NamedTuple):
    label: str
    url: str
    style: str = ""


def address(name: str, *arguments: object, **query: object) -> str:
    asked = urlencode({key: value for key, value in query.items() if value})
    return reverse(name, args=arguments) + (f"?{asked}" if asked else "")


def shown(value: object) -> SafeString:
    match value:
        case SafeString():
            return value
        case None | "" | ():
            return format_html('<span class="text-secondary">{}</span>', NOTHING)
        case bool():
            value = "Yes" if value else "No"
        case datetime():
            value = instant_text(value)
        case time():
            value = f"{value:%H:%M}"
        case tuple() | list():
            value = ", ".join(map(str, value)) or NOTHING
    return SafeString(html.escape(str(value)))


def moment(instant: datetime, now: datetime) -> SafeString:
    """Without its date if that is today's, for a list that is short of room."""
    if timezone.localdate(instant) != timezone.localdate(now):
        return shown(instant)
    return format_html('<span title="{}">{}</span>', instant_text(instant), time_of_day(instant))


def badge(state: str) -> SafeString:
    return format_html('<span class="badge severity-{}">{}</span>', _SEVERITY.get(state, "none"), state.capitalize())


def link(route: str, key: object, text: object = None) -> SafeString:
    """To a record's own page. Put together here, as `reverse` would cost a long list more than its queries do."""
    if not key:
        return shown(None)
    return format_html('<a href="/{}/{}/">{}</a>', route, quote(str(key), safe=""), text or key)


def links(route: str, keys: Iterable[str], *, at_most: int | None = MAX_LINKS_IN_CELL) -> SafeString:
    keys = list(keys)
    listed = format_html_join(", ", "{}", ([link(route, key)] for key in keys[:at_most]))
    more = len(keys) - len(keys[:at_most])
    return (
        format_html('{} <span class="text-secondary">and {} more</span>', listed, more)
        if more
        else listed or shown(None)
    )


def with_unit(amount: object, unit: str) -> SafeString:
    return format_html('{} <span class="text-secondary">{}</span>', amount, unit)


def exact_cash(amount: Cash, decimals: int = 2) -> str:
    """With every digit, so that lines add up to their total. Never with three decimals, which read as thousands."""
    whole, fraction = decimal_text(abs(amount), min_decimals=decimals).split(".")
    return f"{'-' if amount < 0 else ''}{int(whole):,}.{fraction}{'0' * (len(fraction) == 3)}"


def decimals_for(amounts: Iterable[Cash]) -> int:
    """As many as line these amounts up."""
    return max(len(cash_text(amount).partition(".")[2]) for amount in amounts)


def buttons(offered: Iterable[Button]) -> SafeString:
    return format_html_join(
        " ", '<a class="btn btn-sm {}" href="{}">{}</a>', ((b.style, b.url, b.label) for b in offered)
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
