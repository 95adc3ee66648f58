"""These charts draw a score in SVG: the profit over the time of delivery, and a day's positions beside their prices."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import accumulate

from django.utils import timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString

from base.clock import midnight, trading_day
from base.units import ONE, Cash, Quantity, price_text, quantity_text, readable_cash
from risk.positions.holdings import MINUTE, QUARTER
from sandbox.score.prices import Reference
from sandbox.score.valuation import Figures
from webgui.common.drawing import Axis, caption, column, svg_element

WIDTH, HEIGHT = 1_000, 200
LEFT, RIGHT, TOP, BOTTOM = 76, WIDTH - 64, 26, HEIGHT - 22
TICKS, LABELS, READINGS = 5, 12, 200
SOURCES = {"intraday": "from others' trades", "auction": "from the auction", "own": "at cost"}


class _Time:
    """This is a chart's horizontal axis, over whole days."""

    def __init__(self, first: datetime, last: datetime) -> None:
        self._days = (trading_day(last) - trading_day(first)).days + 1
        self.start, self.end = (midnight(trading_day(first) + timedelta(days=n)) for n in (0, self._days))
        self.quarters = [self.start + n * QUARTER for n in range((self.end - self.start) // QUARTER)]
        self._minutes = Axis(0, (self.end - self.start) // MINUTE, 1, LEFT, RIGHT, snaps_to_pixels=False)

    def x(self, at: datetime) -> float:
        return self._minutes.at((at - self.start) // MINUTE)

    def grid(self, now: datetime) -> str:
        """Label the hours of up to three days, and otherwise the days."""
        local = {at: timezone.localtime(at) for at in self.quarters}
        hours = 2 * self._days if self._days <= 3 else 24
        marks = [at for at, wall in local.items() if not (wall.minute or wall.hour % hours)]
        parts = [
            column(self.x(at), TOP, BOTTOM, f"{local[at]:{'%H:%M' if local[at].hour else '%d %b'}}", label_y=HEIGHT - 6)
            for at in marks[:: 1 if self._days <= 3 else -(-len(marks) // LABELS)]
        ]
        if self.start <= now < self.end:
            parts.append(f'<path class="note" d="M{self.x(now)} {TOP}V{BOTTOM}"><title>Now</title></path>')
        return "".join(parts)

    def steps(self, style: str, axis: Axis, values: Sequence[int | None]) -> str:
        """Draw a value for each quarter hour as a line, which has a gap where there is none."""
        path, before = [], None
        for at, value, following in zip(self.quarters, values, [*values[1:], None], strict=True):
            if value is not None:
                if value != before:
                    path.append(f"{f'M{self.x(at)} ' if before is None else 'V'}{axis.at(value)}")
                if value != following:
                    path.append(f"H{self.x(at + QUARTER)}")
            before = value
        return f'<path class="{style}" d="{"".join(path)}"/>'

    def band(self, style: str, since: datetime, until: datetime, top: float, bottom: float, title: str = "") -> str:
        shape = f"M{self.x(since)} {top}H{self.x(until)}V{bottom}H{self.x(since)}z"
        return f'<path class="{style}" d="{shape}">{title and format_html("<title>{}</title>", title)}</path>'


def profit_and_cash(figures: Figures, *, now: datetime) -> list[SafeString]:
    """Net cash can be a thousand times the profit, so each has a chart of its own."""
    time = _Time(min(figures.net_cash_by_quarter), max(figures.net_cash_by_quarter))
    cash = [figures.net_cash_by_quarter[at] for at in time.quarters]
    profit = [own + figures.value_by_quarter[at] for at, own in zip(time.quarters, cash, strict=True)]
    lines = (("profit", "Profit", profit), ("cash", "Net cash", cash))
    return [_added_up(time, *line, currency=figures.currency, now=now) for line in lines]


def _added_up(time: _Time, style: str, name: str, amounts: list[Cash], *, currency: str, now: datetime) -> SafeString:
    sums = list(accumulate(amounts))
    axis = _axis(sums, unit=ONE)
    parts = [
        time.grid(now),
        axis.rows(LEFT, RIGHT, _whole, zero_style="zero"),
        time.steps(style, axis, sums),
        caption(LEFT - 8, 12, currency, "end strong"),
        _legend((style, name)),
    ]
    every = -(-len(sums) // READINGS)
    for first in range(0, len(sums), every):
        last = min(first + every, len(sums)) - 1
        until = time.quarters[last] + QUARTER
        title = f"{name} until {timezone.localtime(until):%d %b %H:%M %Z}: {readable_cash(sums[last])} {currency}"
        parts.append(time.band("reading", time.quarters[first], until, TOP, BOTTOM, title))
    label = f"{name}, added up by the time of delivery. It ends at {readable_cash(sums[-1])} {currency}."
    return svg_element(parts, style="score", width=WIDTH, height=HEIGHT, label=label)


def positions(
    nets: Mapping[datetime, Quantity], price_at: Callable[[datetime], Reference | None], *, currency: str, now: datetime
) -> SafeString:
    """Draw the day of these open positions, with the reference price of every quarter hour that has one."""
    time = _Time(min(nets), min(nets))
    references = [price_at(at) for at in time.quarters]
    prices = [reference and reference.price for reference in references]
    megawatts = _axis(list(nets.values()), unit=ONE // 10)
    price_axis = _axis([price for price in prices if price is not None], unit=ONE)
    parts = [
        time.grid(now),
        megawatts.rows(LEFT, RIGHT, lambda tick: quantity_text(tick).removesuffix(".0"), zero_style="zero"),
        *(caption(RIGHT + 8, price_axis.at(tick) + 4, _whole(tick)) for tick in price_axis.ticks),
        *(
            time.band("long" if net > 0 else "short", at, at + QUARTER, megawatts.at(net), megawatts.at(0))
            for at, net in nets.items()
        ),
        time.steps("profit", price_axis, prices),
        caption(LEFT - 8, 12, "MW", "end strong"),
        caption(WIDTH - 8, 12, f"{currency}/MWh", "end strong"),
        _legend(("long", "Long"), ("short", "Short"), ("profit", "Reference price, on the right")),
    ]
    for at, reference in zip(time.quarters, references, strict=True):
        price = f"{price_text(reference.price)} {SOURCES[reference.source]}" if reference else "no price"
        title = f"{timezone.localtime(at):%H:%M %Z}: {quantity_text(nets.get(at, 0))} MW, {price}"
        parts.append(time.band("reading", at, at + QUARTER, TOP, BOTTOM, title))
    label = "The open position and the reference price in each quarter hour. The API's score has the same."
    return svg_element(parts, style="score", width=WIDTH, height=HEIGHT, label=label)


def _axis(values: Sequence[int], *, unit: int) -> Axis:
    low, high = min(0, *values), max(0, *values)
    return Axis.over(low, high if high > low else ONE, (BOTTOM, TOP), unit=unit, max_ticks=TICKS).widened()


def _whole(amount: int) -> str:
    """Write a tick in whole units, and in millions once they would not fit beside the chart."""
    units = amount // ONE
    return f"{units:,}" if abs(units) < ONE else f"{quantity_text(units).removesuffix('.0')} M"


def _legend(*entries: tuple[str, str]) -> str:
    parts = []
    for n, (style, label) in enumerate(entries):
        left, shape = LEFT + 10 + n * 80, "3h14v10h-14z" if style in ("long", "short") else "8h14"
        parts += [f'<path class="{style}" d="M{left} {shape}"/>', caption(left + 19, 12, label)]
    return "".join(parts)
