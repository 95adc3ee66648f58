"""A stepwise curve in SVG: the price across, and the volume up."""

from collections.abc import Callable
from itertools import count

from django.utils.html import format_html
from django.utils.safestring import SafeString

from auctions.bids import Points, Terms
from base.units import CENT, ONE, price_text, quantity_text
from webgui.auction_results.charts import price_range
from webgui.drawing import caption, picture

LEFT, RIGHT, TOP, BOTTOM, WIDTH, HEIGHT = 80, 730, 34, 330, 760, 376
MAX_TICKS, MAX_DOTS = 8, 60


def svg(points: Points, terms: Terms, *, currency: str) -> SafeString:
    left, right = price_range([price for price, _ in points], None, terms)
    inside = [point for point in points if left <= point[0] <= right]
    line = [(left, inside[0][1]), *inside, (right, inside[-1][1])]
    low, high = min(0, points[-1][1]), max(0, points[0][1])
    step = _step(high - low, ONE // 10)
    low, high = low // step * step, -(-high // step) * step
    x, y = _scale(left, right, LEFT, RIGHT), _scale(low, high, BOTTOM, TOP)
    parts = []
    for volume in range(low, high + 1, step):
        parts.append(f'<path class="{"grid" if volume else "zero"}" d="M{LEFT} {y(volume)}H{RIGHT}"/>')
        parts.append(caption(LEFT - 8, y(volume) + 4, quantity_text(volume), "end"))
    step = _step(right - left, CENT)
    for price in range(-(-left // step) * step, right + 1, step):
        parts.append(f'<path class="grid" d="M{x(price)} {TOP}V{BOTTOM}"/>')
        parts.append(caption(x(price), BOTTOM + 18, price_text(price), "middle"))
    parts.append(caption(LEFT, TOP - 16, "Volume, MW: above 0 buys, below 0 sells", "strong"))
    parts.append(caption(RIGHT, HEIGHT - 8, f"Price, {currency}", "end strong"))
    if len(inside) < len(points):
        whole = f"{price_text(terms.floor)} to {price_text(terms.cap)}"
        parts.append(caption(LEFT, HEIGHT - 8, f"Zoomed in. The table has the whole curve, from {whole}."))
    parts.append(f'<polyline class="load" points="{" ".join(f"{x(p)},{y(v)}" for p, v in line)}"/>')
    for price, volume in inside if len(inside) <= MAX_DOTS else ():
        title = f"{quantity_text(volume)} MW at {price_text(price)} {currency}"
        parts.append(
            format_html('<circle cx="{}" cy="{}" r="3"><title>{}</title></circle>', x(price), y(volume), title)
        )
    label = "The curve. The table of points has the same."
    return picture(parts, style="curve", width=WIDTH, height=HEIGHT, label=label)


def _step(span: int, least: int) -> int:
    steps = (least * factor * int(10**power) for power in count() for factor in (1, 2, 5))
    return next(step for step in steps if step * MAX_TICKS >= span)


def _scale(low: int, high: int, start: int, end: int) -> Callable[[int], int]:
    return lambda value: start + (value - low) * (end - start) // (high - low or 1)
