"""This chart draws an order's stepwise curve in SVG, with the price across and the volume up."""

from django.utils.html import format_html
from django.utils.safestring import SafeString

from auctions.bids import Points, Terms
from base.units import CENT, ONE, price_text, quantity_text
from webgui.auctions.results.charts import price_range
from webgui.common.drawing import Axis, caption, column, svg_element

LEFT, RIGHT, TOP, BOTTOM, WIDTH, HEIGHT = 80, 730, 34, 330, 760, 376
MAX_TICKS, MAX_DOTS = 8, 60


def svg(points: Points, terms: Terms, *, currency: str) -> SafeString:
    left, right = price_range([price for price, _ in points], None, terms)
    inside = [point for point in points if left <= point[0] <= right]
    line = [(left, inside[0][1]), *inside, (right, inside[-1][1])]
    low, high = min(0, points[-1][1]), max(0, points[0][1])
    prices = Axis.over(left, right, (LEFT, RIGHT), unit=CENT, max_ticks=MAX_TICKS)
    volumes = Axis.over(low, high, (BOTTOM, TOP), unit=ONE // 10, max_ticks=MAX_TICKS).widened()
    x, y = prices.at, volumes.at
    parts = [volumes.rows(LEFT, RIGHT, quantity_text, zero_style="zero")]
    parts += [column(x(price), TOP, BOTTOM, price_text(price), label_y=BOTTOM + 18) for price in prices.ticks]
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
    return svg_element(parts, style="curve", width=WIDTH, height=HEIGHT, label=label)
