"""This module draws the market areas and their borders as SVG. A border's state shows in its line and in a word."""

import cmath
import math
from collections.abc import Sequence

from django.utils.html import escape
from django.utils.safestring import SafeString

from base.filters import NOTHING
from base.units import Price, Quantity, quantity_text, readable_price
from webgui.common.drawing import caption, svg_element
from webgui.markets.network.map_figures import AreaFigures, BorderFigures
from webgui.markets.network.map_layout import Layout, lay_out

ARROWS = "→↘↓↙←↖↑↗"
AS_TEXT = "\N{VARIATION SELECTOR-15}"
"""Without this, some systems draw a slanted arrow as an emoji."""
AREA_WIDTH, LINE_HEIGHT, CHARACTER_WIDTH = 66, 13, 7
CODE_CHARACTERS = 7
THINNEST, THICKEST = 1.5, 7


def draw(
    areas: Sequence[AreaFigures], borders: Sequence[BorderFigures], *, tick: Price, with_prices: bool
) -> SafeString:
    links = tuple((figures.border.from_area, figures.border.to_area) for figures in borders)
    layout = lay_out(tuple(area.code for area in areas), links)
    largest = max(figures.flow for figures in borders) or 1
    size = complex(AREA_WIDTH, (3 if with_prices else 1) * LINE_HEIGHT + 9)
    parts = [
        *(_line(figures, layout, figures.flow / largest, size) for figures in borders),
        *(_label(figures, layout, layout.labels[link]) for link, figures in zip(links, borders, strict=True)),
        *(_area(area, layout.places[area.code], size, _prices(area, tick) if with_prices else []) for area in areas),
    ]
    label = "The market areas and their borders. The tables have the same figures."
    return svg_element(parts, style="network", width=layout.width, height=layout.height, label=label)


def _line(figures: BorderFigures, layout: Layout, share: float, area_size: complex) -> str:
    """Draw a border as thick as its share of the largest flow, with an arrowhead at the area that the flow enters."""
    start, end = layout.places[figures.source], layout.places[figures.target]
    way, width = cmath.rect(1, cmath.phase(end - start)), THINNEST + (THICKEST - THINNEST) * share
    head = ""
    if figures.flow:
        to_edge = 1 / max(abs(way.real) / area_size.real, abs(way.imag) / area_size.imag) / 2
        tip = end - way * (to_edge + 1)
        end, wing = tip - way * (width + 8), way * 1j * (width / 2 + 4.5)
        head = f'<path class="head" d="M{_at(tip)}L{_at(end + wing)}L{_at(end - wing)}z"/>'
    path = f'd="M{_at(start)}L{_at(end)}"'
    if figures.state == "full":
        line = f'<path class="line" stroke-width="{width + 3:.1f}" {path}/><path class="core" {path}/>'
    else:
        line = f'<path class="line" stroke-width="{width:.1f}" {path}/>'
    return _group(figures, line + head)


def _label(figures: BorderFigures, layout: Layout, at: complex) -> str:
    """Write the flow, and below it what is available each way or else the state. Short lines fit between areas."""
    way = layout.places[figures.target] - layout.places[figures.source]
    lines = [(_arrowed(way, _megawatts(figures.flow)), "strong")] if figures.flow else []
    if figures.state in ("open", "full"):
        spare = figures.onward or 0, figures.back or 0
        texts = ("full" if figures.state == "full" and each == min(spare) else _megawatts(each) for each in spare)
        lines += [(text, "") for text in map(_arrowed, (way, -way), texts)]
    else:
        lines += [(word, "") for word in figures.state.split()]
    width = max(len(text.replace(AS_TEXT, "")) for text, _ in lines) * CHARACTER_WIDTH + 8
    return _group(figures, _box(at, complex(width, len(lines) * LINE_HEIGHT + 3), lines))


def _group(figures: BorderFigures, content: str) -> str:
    source, target = figures.source, figures.target
    title = f"{figures.border.code}, {figures.state}: {quantity_text(figures.flow)} MW flows from {source} to {target}."
    if figures.onward is not None and figures.back is not None:
        title += f" {quantity_text(figures.onward)} MW is available that way, and {quantity_text(figures.back)} back."
    return (
        f'<g class="link {figures.state.replace(" ", "-")}-link{" flowing" * bool(figures.flow)}" '
        f'data-from="{escape(source)}" data-to="{escape(target)}"><title>{escape(title)}</title>{content}</g>'
    )


def _area(area: AreaFigures, at: complex, size: complex, prices: list[tuple[str, str]]) -> str:
    code = area.code if len(area.code) <= CODE_CHARACTERS else f"{area.code[: CODE_CHARACTERS - 1]}…"
    title, box = escape(f"{area.code}: {area.name}"), _box(at, size, [(code, "strong code"), *prices])
    return f'<g class="area" data-area="{escape(area.code)}"><title>{title}</title>{box}</g>'


def _prices(area: AreaFigures, tick: Price) -> list[tuple[str, str]]:
    last, day_ahead = (NOTHING if each is None else readable_price(each, tick) for each in (area.last, area.day_ahead))
    return [(last, "strong"), (f"DA {day_ahead}", "")]


def _box(centre: complex, size: complex, lines: Sequence[tuple[str, str]]) -> str:
    """Draw a box around lines of text, each of which comes with its style."""
    corner, first = centre - size / 2, centre.imag + 4 - (len(lines) - 1) * LINE_HEIGHT / 2
    texts = (caption(centre.real, first + n * LINE_HEIGHT, *line) for n, line in enumerate(lines))
    box = f'x="{corner.real:.1f}" y="{corner.imag:.1f}" width="{size.real:.0f}" height="{size.imag:.0f}"'
    return f'<rect {box} rx="5"/>{"".join(texts)}'


def _arrowed(way: complex, text: str) -> str:
    arrow = ARROWS[round(cmath.phase(way) / math.tau * len(ARROWS)) % len(ARROWS)]
    return f"{arrow}{AS_TEXT}{text}"


def _megawatts(quantity: Quantity) -> str:
    return quantity_text(quantity).removesuffix(".0")


def _at(point: complex) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"
