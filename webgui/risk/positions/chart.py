"""This chart draws a day in SVG: what was bought above zero, what was sold below it, and the net as a line."""

from datetime import datetime, timedelta

from django.utils import timezone
from django.utils.safestring import SafeString

from base.units import ONE, quantity_text
from risk.positions.holdings import MINUTE, QUARTER, Totals
from webgui.common.drawing import Axis, caption, column, svg_element
from webgui.risk.positions.days import Day

LEFT, TOP, BELOW, RIGHT = 62, 22, 22, 20
LABEL_EVERY = timedelta(hours=2)
LEGEND = (("bought", "Bought"), ("sold", "Sold"), ("net", "Net"))


def svg(
    day: Day, *, now: datetime, marked: tuple[datetime, datetime] | None = None, size: tuple[int, int] = (1_000, 240)
) -> SafeString:
    """Draw all of the day's accounts together. `marked` is a delivery to highlight."""
    (width, height), starts = size, [day.start + n * QUARTER for n in range((day.end - day.start) // QUARTER)]
    held = dict.fromkeys(starts, Totals())
    for at, _, totals in day.quarters:
        held[at] = held[at].plus(totals)
    bottom, right = height - BELOW, width - RIGHT
    low, high = -max(totals.sold for totals in held.values()), max(totals.bought for totals in held.values())
    megawatts = Axis.over(low, high if high > low else ONE, (bottom, TOP), unit=ONE // 10, max_ticks=height // 40)
    megawatts = megawatts.widened()
    minutes = Axis(0, (day.end - day.start) // MINUTE, 1, LEFT, right, snaps_to_pixels=False)

    def x(at: datetime) -> float:
        return minutes.at((at - day.start) // MINUTE)

    def band(style: str, since: datetime, until: datetime, title: str = "") -> str:
        shape = f"M{x(since)} {TOP}H{x(until)}V{bottom}H{x(since)}z"
        return f'<path class="{style}" d="{shape}">{title and f"<title>{title}</title>"}</path>'

    edges = [x(at) for at in (*starts[1:], day.end)]

    def steps(style: str, values: list[int], *, is_filled: bool) -> str:
        outline = "".join(f"V{megawatts.at(value)}H{edge}" for value, edge in zip(values, edges, strict=True))
        first, close = (0, f"V{megawatts.at(0)}z") if is_filled else (values[0], "")
        return f'<path class="{style}" d="M{LEFT} {megawatts.at(first)}{outline}{close}"/>'

    parts = [band("marked", *marked)] if marked else []
    parts += [
        column(x(at), TOP, bottom, f"{timezone.localtime(at):%H:%M}", label_y=height - 6)
        for at in (*starts, day.end)
        if not (at - day.start) % LABEL_EVERY
    ]
    parts += [
        megawatts.rows(LEFT, right, lambda tick: quantity_text(tick).removesuffix(".0"), zero_style="zero"),
        steps("bought", [totals.bought for totals in held.values()], is_filled=True),
        steps("sold", [-totals.sold for totals in held.values()], is_filled=True),
        steps("net", [totals.net for totals in held.values()], is_filled=False),
        caption(LEFT - 8, 10, "MW", "end strong"),
    ]
    for n, (style, label) in enumerate(LEGEND):
        left = LEFT + 10 + n * 80
        parts += [f'<path class="{style}" d="M{left} {"7h14" if style == "net" else "2h14v10h-14z"}"/>']
        parts += [caption(left + 19, 11, label)]
    if day.start <= now < day.end:
        parts.append(f'<path class="note" d="M{x(now)} {TOP}V{bottom}"><title>Now</title></path>')
    parts += [band("reading", at, at + QUARTER, _reading(at, totals)) for at, totals in held.items() if any(totals)]
    label = f"The {day.commodity} position in each quarter hour. The list of positions has the same."
    return svg_element(parts, style="positions", width=width, height=height, label=label)


def _reading(at: datetime, totals: Totals) -> str:
    bought, sold, net = map(quantity_text, (totals.bought, totals.sold, totals.net))
    return f"{timezone.localtime(at):%H:%M %Z}: bought {bought}, sold {sold}, net {net} MW"
