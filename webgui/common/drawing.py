"""The charts share this axis and these SVG elements. All text is escaped here."""

from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple, Self

from django.utils.html import escape, format_html
from django.utils.safestring import SafeString


class Axis(NamedTuple):
    """An axis lays the values from `low` to `high` over the pixels from `start` to `end`, with a tick each `step`."""

    low: int
    high: int
    step: int
    start: int
    end: int
    snaps_to_pixels: bool = True

    @classmethod
    def over(cls, low: int, high: int, pixels: tuple[int, int], *, unit: int, max_ticks: int) -> Self:
        """Choose the smallest step of 1, 2, 5, 10, 20… units that covers the values in `max_ticks` steps."""
        steps = (unit * factor * 10**power for power in count() for factor in (1, 2, 5))
        return cls(low, high, next(step for step in steps if step * max_ticks >= high - low), *pixels)

    def widened(self) -> Self:
        """Move both ends outward to the next tick."""
        return self._replace(low=self.low - self.low % self.step, high=self.high + -self.high % self.step)

    @property
    def ticks(self) -> range:
        return range(self.low + -self.low % self.step, self.high + 1, self.step)

    def at(self, value: int) -> float:
        """Return the position of a value. A value beyond the axis is placed at the nearer end."""
        offset = (min(max(value, self.low), self.high) - self.low) * (self.end - self.start)
        span = self.high - self.low or 1
        return self.start + offset // span if self.snaps_to_pixels else round(self.start + offset / span, 1)

    def rows(self, left: int, right: int, label: Callable[[int], str], *, zero_style: str = "grid") -> str:
        """Draw a horizontal grid line at each tick, with its label on the left."""
        return "".join(
            f'<path class="{"grid" if tick else zero_style}" d="M{left} {self.at(tick)}h{right - left}"/>'
            + caption(left - 8, self.at(tick) + 4, label(tick), "end")
            for tick in self.ticks
        )


def column(x: float, top: int, bottom: int, label: str, *, label_y: int) -> str:
    """Draw a vertical grid line with its label."""
    return f'<path class="grid" d="M{x} {top}V{bottom}"/>' + caption(x, label_y, label, "middle")


def caption(x: float, y: float, text: object, style: str = "") -> str:
    return f'<text class="{style}" x="{round(x, 1)}" y="{round(y, 1)}">{escape(text)}</text>'


def svg_element(parts: Iterable[str], *, style: str, width: int, height: int, label: str) -> SafeString:
    """Wrap the parts of a chart. A screen reader says `label` in place of the chart."""
    return format_html(
        '<svg class="chart {}" viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>',
        *(style, width, height, label, SafeString("".join(parts))),
    )
