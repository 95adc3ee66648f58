"""These charts draw an auction's prices, volumes and flows by period, and a period's supply and demand, in SVG."""

from collections.abc import Callable, Sequence
from math import ceil

from django.utils.html import format_html
from django.utils.safestring import SafeString

from auctions.bids import Terms
from auctions.outcome import PeriodResult
from auctions.results.cleared import Side
from base.units import CENT, ONE, Price, Quantity, decimal_text, price_text, quantity_text
from webgui.common.drawing import Axis, caption, svg_element

LEFT, TOP = 56, 26
MAX_TICKS, MAX_PERIOD_LABELS = 5, 24


def by_period(periods: Sequence[PeriodResult], *, chosen: int, currency: str, url: Callable[[int], str]) -> SafeString:
    """Draw the prices above the volumes, so that no frame has two scales."""
    right, prices = 990, [each.price for each in periods if each.price is not None]
    price = _axis(min([0, *prices]), max([0, *prices]), 160, TOP)
    volume = _axis(0, max(each.volume for each in periods), 280, 200)
    width = (right - LEFT) / len(periods)
    parts = [*_rows(price, right, f"Price, {currency}/MWh"), *_rows(volume, right, "Bought, MW")]
    line, is_joined = "", False
    for n, each in enumerate(periods):
        x, top = LEFT + n * width, volume.at(each.volume)
        parts.append(f'<path class="bars" d="M{x + width * 0.1:.1f} 280V{top}h{width * 0.8:.1f}V280z"/>')
        said = "no trade"
        if each.price is not None:
            line += f"{'L' if is_joined else 'M'}{x:.1f} {price.at(each.price)}h{width:.1f}"
            said = f"{quantity_text(each.volume)} MW bought at {price_text(each.price)} {currency}/MWh"
        is_joined = each.price is not None
        if n % ceil(len(periods) / MAX_PERIOD_LABELS) == 0:
            parts.append(caption(x + width / 2, 296, each.period, "middle"))
        style = "period chosen" if each.period == chosen else "period"
        box = f'class="{style}" x="{x:.1f}" y="{TOP}" width="{width:.1f}" height="{280 - TOP}"'
        parts.append(
            format_html(
                '<a href="{}" tabindex="-1"><rect {}><title>Period {}: {}</title></rect></a>',
                *(url(each.period), SafeString(box), each.period, said),
            )
        )
    parts += [f'<path class="load" d="{line}"/>', caption(LEFT - 8, 296, "Period", "end")]
    label = "Prices and volumes by period. The table has the same."
    return svg_element(parts, style="auction", width=1_000, height=304, label=label)


def flows(exports: Sequence[Quantity], level: str, other: str) -> SafeString:
    """Draw what a level sends over one border in each period. What it receives hangs below the axis."""
    right, bottom = 990, 140
    axis, width = _axis(min(0, *exports), max(0, *exports), bottom, TOP), (right - LEFT) / len(exports)
    parts = _rows(axis, right, f"Flow from {level} to {other}, MW")
    for n, export in enumerate(exports):
        x, zero = LEFT + n * width, axis.at(0)
        parts.append(
            f'<path class="bars" d="M{x + width * 0.1:.1f} {zero}V{axis.at(export)}h{width * 0.8:.1f}V{zero}z"/>'
        )
        if n % ceil(len(exports) / MAX_PERIOD_LABELS) == 0:
            parts.append(caption(x + width / 2, bottom + 20, n + 1, "middle"))
    parts.append(caption(LEFT - 8, bottom + 20, "Period", "end"))
    label = f"Flows between {level} and {other} by period. The table has the same."
    return svg_element(parts, style="auction", width=1_000, height=bottom + 28, label=label)


def crossing(supply: Side | None, demand: Side | None, result: PeriodResult, terms: Terms, currency: str) -> SafeString:
    right, bottom = 545, 290
    sides = {name: side for name, side in (("supply", supply), ("demand", demand)) if side}
    steps = [step for side in sides.values() for step in side.steps]
    low, high = price_range([price for price, _ in steps], result.price, terms)
    price = _axis(low, high, bottom, TOP)
    widest = max([result.volume, *(side.blocks for side in sides.values()), *(volume for _, volume in steps)])
    volume = _axis(0, widest, LEFT, right)
    parts = _rows(price, right, f"Price, {currency}/MWh")
    parts += [caption(volume.at(tick), bottom + 16, _number(tick), "middle") for tick in volume.ticks]
    parts.append(caption(right, bottom + 32, "Volume, MW", "end strong"))
    for n, (name, side) in enumerate(sides.items()):
        first, last = (terms.floor, terms.cap) if name == "supply" else (terms.cap, terms.floor)
        moves = dict.fromkeys(f"V{price.at(limit)}H{volume.at(total)}" for limit, total in side.steps)
        path = f"M{LEFT} {price.at(first)}H{volume.at(side.blocks)}{''.join(moves)}V{price.at(last)}"
        x = right - 190 + 100 * n
        parts += [f'<path class="{name}" d="{path}M{x} 10h28"/>', caption(x + 34, 14, name.capitalize())]
    if result.price is not None:
        at = volume.at(result.volume), price.at(result.price)
        parts.append(f'<path class="note" fill="none" d="M{LEFT} {at[1]}H{at[0]}V{bottom}"/>')
        parts.append(f'<circle class="strong" cx="{at[0]}" cy="{at[1]}" r="4.5"/>')
    label = f"Aggregated supply and demand in period {result.period}."
    return svg_element(parts, style="auction", width=570, height=bottom + 38, label=label)


def price_range(limits: list[Price], price: Price | None, terms: Terms) -> tuple[Price, Price]:
    """Return the prices to show. Steps at the floor or the cap are left out, as they would flatten the rest."""
    inner = [limit for limit in limits if terms.floor < limit < terms.cap] + ([] if price is None else [price])
    if not inner:
        return terms.floor, terms.cap
    margin = max((max(inner) - min(inner)) // 10, ONE)
    return max(terms.floor, min(inner) - margin), min(terms.cap, max(inner) + margin)


def _axis(low: int, high: int, start: int, end: int) -> Axis:
    axis = Axis.over(low, high if high > low else low + ONE, (start, end), unit=CENT, max_ticks=MAX_TICKS)
    return axis.widened()._replace(snaps_to_pixels=False)


def _rows(axis: Axis, right: int, title: str) -> list[str]:
    return [caption(8, axis.end - 12, title, "strong"), axis.rows(LEFT, right, _number)]


def _number(amount: int) -> str:
    return decimal_text(amount, min_decimals=0).rstrip(".")
