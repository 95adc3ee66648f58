"""This chart draws a member's limits as bars in SVG, under the limit that applies.

Each change gets the same width. To scale, a limit that runs for decades would hide one that lasts a day.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from math import ceil

from django.utils import timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString

from base.clock import midnight
from base.days import YEARS
from base.units import readable_cash
from risk.calendar import DAY, HORIZON, Period
from risk.limits import Limit
from risk.models import CashLimit
from webgui.common.drawing import caption, column, svg_element
from webgui.risk.cash.limits import dates_text

LEFT, END, WIDTH, TOP, ROW = 300, 980, 1_000, 26, 22
CHARACTER, DATE_WIDTH = 7, 84
DEFERRED = " (deferred)"


def svg(periods: Sequence[Period], rows: Sequence[CashLimit], *, currency: str, reset_at: datetime) -> SafeString:
    now = periods[0].starts_at
    bars = list(_bars(rows, now, reset_at))
    edges = {edge for _, limit, since, _ in bars for edge in (*_span(limit), since) if edge and edge > now}
    changes = sorted(edges | {period.starts_at for period in periods})
    step, height = (END - LEFT) // len(changes), TOP + (len(bars) + 2) * ROW
    places = {at: LEFT + n * step for n, at in enumerate(changes)}

    def x(at: datetime | None) -> int:
        return places[max(at, now)] if at else END

    parts = []
    for n, at in enumerate(changes[:: ceil(DATE_WIDTH / step)]):
        parts.append(column(x(at), TOP - 6, height, str(timezone.localdate(at)) if n else "Now", label_y=TOP - 9))
    parts.append(_in_row(LEFT - 10, TOP, f"Applied limit, {currency}", "end strong"))
    spans = list(zip(periods, [*(period.starts_at for period in periods[1:]), None], strict=True))
    for period, until in spans:
        left, right = x(period.starts_at), x(until)
        label = readable_cash(period.amount) if period.limits else "No limit"
        parts.append(_bar(left, right, TOP, "applied" if period.limits else "unlimited", label))
        if len(label) * CHARACTER + 8 < right - left:
            parts.append(_in_row(left + 6, TOP, label, "on-applied" if period.limits else ""))
    for n, (note, limit, since, till) in enumerate(bars):
        y, (start, end) = TOP + ROW // 2 + (n + 1) * ROW, _span(limit)
        parts.append(_in_row(LEFT - 10, y, f"{limit.id}, {limit.kind}{note}: {readable_cash(limit.amount)}", "end"))
        left, right = max(x(start), x(since)), min(x(end), x(till))
        if left < right:
            parts.append(_bar(left, right, y, "waits" if note == DEFERRED else "bars", f"Valid {dates_text(limit)}"))
        else:
            parts.append(_in_row(LEFT + 6, y, f"Valid {dates_text(limit)}", ""))
        for period, until in spans:
            left, right = max(x(period.starts_at), x(since)), min(x(until), x(till))
            if left < right and any(chosen.id == limit.id for chosen in period.limits):
                parts.append(f'<rect class="chosen" x="{left}" y="{y + 6}" width="{right - left}" height="5"/>')
    label = f"The limits in {currency} over time. The table of periods has the same."
    return svg_element(parts, style="limits", width=WIDTH, height=height, label=label)


def _bars(
    rows: Sequence[CashLimit], now: datetime, reset_at: datetime
) -> Iterator[tuple[str, Limit, datetime, datetime | None]]:
    """Yield each version of a limit, with a note and the time in which it is in force."""
    for row in rows:
        if not row.is_waiting:
            yield "", row.as_entered, now, None
            continue
        if row.in_force:
            yield " (until the reset)", row.in_force, now, reset_at
        yield DEFERRED, row.as_entered, reset_at, None


def _span(limit: Limit) -> tuple[datetime, datetime | None]:
    ends = limit.valid_to is not None and limit.valid_to < HORIZON
    return _midnight(limit.valid_from), _midnight(limit.valid_to + DAY) if ends and limit.valid_to else None


def _midnight(day: date) -> datetime:
    return midnight(min(max(day, date(YEARS[0], 1, 1)), HORIZON))


def _bar(left: int, right: int, y: int, style: str, title: str) -> str:
    """Draw a bar. A bar with no end date gets an arrow's point."""
    tip = f"L{END + 10} {y + 8}L{END} {y + 17}" if right == END else "v17"
    return format_html(
        '<path class="{}" d="M{} {}H{}{}H{}z"><title>{}</title></path>', style, left, y, right, tip, left, title
    )


def _in_row(x: int, top: int, text: str, style: str) -> str:
    return caption(x, top + 13, text, style)
