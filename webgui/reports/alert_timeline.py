"""This module draws an alert's evidence, with time from left to right and price upward."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from django.utils import timezone
from django.utils.html import escape
from django.utils.safestring import SafeString

from base.clock import from_ms, to_ms
from base.units import CENT, price_text, quantity_text
from reports.surveillance.detectors.evidence import Fact
from webgui.common.drawing import Axis, caption, column, svg_element

ACTIONS = {
    "traded": "Trade",
    "reference": "Price before",
    "rested": "Order in the book",
    "deleted": "Order deleted",
    "hibernated": "Order hibernated",
    "cut": "Order cut",
    "moved": "Order moved away",
}
WIDTH, HEIGHT = 1_000, 250
LEFT, RIGHT, TOP, BOTTOM = 80, 950, 16, 222
TICKS = 8
STEP_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1_800, 3_600, 7_200, 21_600)
LEAD_IN_MS = 60_000
LABEL_WIDTH, LABEL_HEIGHT = 130, 16
_BACKGROUND = ("reference", "rested")
_CROSS = "m-5 -5l10 10m0 -10l-10 10"


def draw(facts: Sequence[Fact]) -> SafeString:
    times, prices = _time_axis(facts), _price_axis(facts)
    parts = [prices.rows(LEFT, RIGHT, price_text)]
    pattern = "%H:%M:%S" if times.high - times.low < 43_200_000 else "%m-%d %H:%M"
    for tick in times.ticks:
        label = timezone.localtime(from_ms(tick)).strftime(pattern)
        parts.append(column(times.at(tick), TOP, BOTTOM, label, label_y=BOTTOM + 18))
    points = [(times.at(to_ms(fact.at)), prices.at(fact.price)) for fact in facts]
    parts += _lines(facts, points)
    parts += (_mark(number, fact, *point) for number, (fact, point) in enumerate(zip(facts, points, strict=True), 1))
    parts += _labels(facts, points)
    return svg_element(parts, style="evidence", width=WIDTH, height=HEIGHT, label="The table below lists these facts.")


def _time_axis(facts: Sequence[Fact]) -> Axis:
    """What happened long before the episode is drawn at the left edge, so that it does not squeeze the rest."""
    first, last = to_ms(next(fact.at for fact in facts if fact.action not in _BACKGROUND)), to_ms(facts[-1].at)
    low, high = max(to_ms(facts[0].at), first - max(last - first, LEAD_IN_MS)) - 1, last + 1
    days = (high - low) // TICKS // 86_400_000 + 1
    step = next((seconds for seconds in STEP_SECONDS if seconds * 1_000 * TICKS >= high - low), days * 86_400)
    return Axis(low, high, step * 1_000, LEFT, RIGHT).widened()


def _price_axis(facts: Sequence[Fact]) -> Axis:
    low, high = min(fact.price for fact in facts), max(fact.price for fact in facts)
    margin = max((high - low) // 5, 10 * CENT)
    return Axis.over(low - margin, high + margin, (BOTTOM, TOP), unit=CENT, max_ticks=5).widened()


def _lines(facts: Sequence[Fact], points: Sequence[tuple[float, float]]) -> Iterator[str]:
    """Draw each order from where it rested to its withdrawal, and the price before as a level."""
    rested: dict[tuple[int, ...], tuple[float, float]] = {}
    for fact, (x, y) in zip(facts, points, strict=True):
        if fact.action == "reference":
            yield f'<path class="note" d="M{x} {y}H{RIGHT}"/>'
        elif fact.action == "rested":
            rested[fact.orders] = x, y
        elif fact.trade is None and (start := rested.get(fact.orders)):
            yield f'<path class="order" d="M{start[0]} {start[1]}H{x}V{y}"/>'


def _mark(number: int, fact: Fact, x: float, y: float) -> str:
    about = f"<title>{number}: {ACTIONS[fact.action]}: {escape(_terms(fact))} at {price_text(fact.price)}</title>"
    if fact.action == "traded" or fact.action in _BACKGROUND:
        return f'<circle class="{fact.action}" cx="{x}" cy="{y}" r="5">{about}</circle>'
    return f'<path class="withdrawn" d="M{x} {y}{_CROSS}">{about}</path>'


def _labels(facts: Sequence[Fact], points: Sequence[tuple[float, float]]) -> Iterator[str]:
    """Label the marks above or else below, as far as there is room. The marks at one spot share a label."""
    spots = defaultdict(list)
    for number, (fact, point) in enumerate(zip(facts, points, strict=True), 1):
        spots[point].append((number, fact))
    taken: list[tuple[float, float]] = []
    for (mark_x, mark_y), ((number, fact), *others) in spots.items():
        text = f"{number} and {len(others)} more" if others else f"{number}: {_terms(fact)}"
        x = min(max(mark_x, LEFT + LABEL_WIDTH / 2), WIDTH - LABEL_WIDTH / 2)
        for y in (mark_y - 11, mark_y + 20):
            if all(abs(x - at_x) >= LABEL_WIDTH or abs(y - at_y) >= LABEL_HEIGHT for at_x, at_y in taken):
                taken.append((x, y))
                yield caption(x, y, text, "middle strong")
                break


def _terms(fact: Fact) -> str:
    return "Price before" if fact.action == "reference" else f"{quantity_text(fact.quantity)} MW {fact.action}"
