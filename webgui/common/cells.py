"""These functions format a value for a list or a detail page. Whatever a user typed is escaped here."""

import html
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from urllib.parse import quote, urlencode

from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.clock import instant_text
from base.filters import NOTHING, time_of_day

MAX_LINKS_IN_CELL = 4

_SEVERITY = {
    **dict.fromkeys(("active", "open", "applies"), "good"),
    **dict.fromkeys(("hibernated", "inactive", "warning", "waiting"), "warning"),
    **dict.fromkeys(("suspended", "halted", "disabled", "critical"), "critical"),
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
    """Show an instant without its date if that is today's, for a list that is short of room."""
    if timezone.localdate(instant) != timezone.localdate(now):
        return shown(instant)
    return format_html('<span title="{}">{}</span>', instant_text(instant), time_of_day(instant))


def severity_badge(severity: str, text: object) -> SafeString:
    return format_html('<span class="badge severity-{}">{}</span>', severity, text)


def badge(state: str) -> SafeString:
    return severity_badge(_SEVERITY.get(state, "none"), state.capitalize())


def anchor(url: str, text: object) -> SafeString:
    return format_html('<a href="{}">{}</a>', url, text)


def link(route: str, key: object, text: object = None) -> SafeString:
    """Link to a record's page. This avoids `reverse`, which would cost a long list more than its queries do."""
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


def buttons(offered: Iterable[Button]) -> SafeString:
    return format_html_join(
        " ", '<a class="btn btn-sm {}" href="{}">{}</a>', ((b.style, b.url, b.label) for b in offered)
    )


def day_buttons(day: date, today: date, address_of: Callable[[date], str]) -> list[Button]:
    steps = ("Previous day", day - timedelta(days=1)), ("Today", today), ("Next day", day + timedelta(days=1))
    return [Button(label, address_of(to)) for label, to in steps]


def edit_and_delete(url: str) -> list[Button]:
    """Give the buttons of the record whose pages are below this address."""
    return [Button("Edit", f"{url}edit/"), Button("Delete", f"{url}delete/")]
