"""This chart draws load and status over time in SVG. It reduces each series to pixel columns, to bound its size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise

from django.utils import timezone
from django.utils.html import escape
from django.utils.safestring import SafeString

from base.clock import from_ms
from throttling.rule import SECOND, Rule, Status
from webgui.common.drawing import Axis, caption, column

WIDTH, LEFT, RIGHT, TOP = 1_000, 76, 96, 34
COLUMNS = WIDTH - LEFT - RIGHT
LANE, NOTE = 24, 15
MAX_TICKS = 10
MINUTE, HOUR, DAY = 60, 3_600, 86_400
TICK_SECONDS = [n * unit for unit in (1, MINUTE) for n in (1, 2, 5, 10, 15, 30)] + [n * HOUR for n in (1, 2, 3, 6, 12)]
STATUS_HEIGHT = {Status.NO_RESTRICTION: 2, Status.WARNING: 12, Status.RESTRICTED: 20}
"""Each status has its own height, so that it does not show by its colour alone."""
CHARACTER = 7
"""A character is about this many pixels wide."""


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Instants are milliseconds, and every series is in their order."""

    title: str
    start: int
    end: int
    bars: Sequence[tuple[int, int]]
    bar_seconds: int
    loads: Sequence[tuple[int, int]] = ()
    load_label: str = "Load in the window"
    rule: Rule | None = None
    lanes: dict[str, Sequence[tuple[int, Status]]] = field(default_factory=dict)
    """A lane lists statuses, each from its instant on. Before the first there is no restriction."""
    refused: Sequence[int] = ()
    notes: Sequence[tuple[int, str]] = ()
    """There must be few notes, as each is written out."""
    in_seconds: bool = False
    plot_height: int = 200

    def svg(self) -> SafeString:
        peak = max(omts for _, omts in (*self.bars, *self.loads, (0, self.rule.l1 if self.rule else 1)))
        # An L2 far above all else would flatten the rest.
        peak = max(peak, self.rule.l2) if self.rule and self.rule.l2 <= 5 * peak else peak
        axis = Axis.over(0, peak + 1, (self._floor, self._ceiling), unit=1, max_ticks=5).widened()
        lanes_at = self._floor + 24
        height = lanes_at + LANE * (len(self.lanes) + bool(self.refused)) + 4
        parts = [
            *self._legend(),
            axis.rows(LEFT, LEFT + COLUMNS, _short),
            *self._time_grid(),
            self._bars(axis),
            self._line(axis),
            *self._thresholds(axis),
            *self._notes(),
            *self._lanes(lanes_at),
        ]
        return SafeString(
            f'<svg xmlns="http://www.w3.org/2000/svg" class="chart" viewBox="0 0 {WIDTH} {height}" role="img">'
            f"<title>{escape(self.title)}</title>{''.join(parts)}</svg>"
        )

    @cached_property
    def _placed_notes(self) -> list[tuple[int, int, str]]:
        """Place the notes above the plot. A note goes a row higher where a later note's line would cross its text."""
        placed: list[tuple[int, int, str]] = []
        for at, text in reversed(self.notes):
            x = self._x(at)
            in_way = (row + 1 for later, row, _ in placed if later < x + 8 + CHARACTER * len(text))
            placed.append((x, max(in_way, default=0), text))
        highest = max((row for _, row, _ in placed), default=0)
        return [(x, highest - row, text) for x, row, text in placed]

    @cached_property
    def _ceiling(self) -> int:
        return TOP + NOTE * max((row + 1 for _, row, _ in self._placed_notes), default=0)

    @property
    def _floor(self) -> int:
        return self._ceiling + self.plot_height

    @cached_property
    def _time_axis(self) -> Axis:
        span = (self.end - self.start) // SECOND
        every = next((s for s in TICK_SECONDS if s * MAX_TICKS >= span), DAY * (span // DAY // MAX_TICKS + 1))
        return Axis(self.start, self.end, every * SECOND, LEFT, LEFT + COLUMNS)

    def _x(self, at: int) -> int:
        return int(self._time_axis.at(at))

    def _legend(self) -> Iterator[str]:
        keys = [("bars", "M{} 6h12v12h-12z", f"OMTs in {self.bar_seconds:,} s")]
        keys += [("load", "M{} 12h14", self.load_label)] if self.loads else []
        if self.lanes:
            keys += [("warning", "M{} 11h14v7h-14z", "Warning"), ("restricted", "M{} 4h14v14h-14z", "Restricted")]
        x = LEFT
        for style, shape, label in keys:
            yield _path(style, shape.format(x)) + caption(x + 19, 16, label, "plain")
            x += 36 + CHARACTER * len(label)

    def _time_grid(self) -> Iterator[str]:
        span, every = (self.end - self.start) // SECOND, self._time_axis.step // SECOND
        form = (
            "%H:%M:%S" if every < MINUTE else "%H:%M" if span <= DAY else "%d %b %H:%M" if every < DAY else "%Y-%m-%d"
        )
        for at in self._time_axis.ticks:
            label = f"{at // SECOND} s" if self.in_seconds else timezone.localtime(from_ms(at)).strftime(form)
            yield column(self._x(at), self._ceiling, self._floor + 4, label, label_y=self._floor + 17)

    def _bars(self, axis: Axis) -> str:
        """Where several bars share a column, the highest is drawn."""
        shapes = []
        for x, shared in groupby(self.bars, lambda bar: self._x(bar[0])):
            start, omts = max(shared, key=lambda bar: bar[1])
            width = max(1, self._x(start + self.bar_seconds * SECOND) - x - 1)
            shapes.append(f"M{x} {axis.at(0)}V{axis.at(omts)}h{width}V{axis.at(0)}z")
        return _path("bars", "".join(shapes))

    def _line(self, axis: Axis) -> str:
        if not self.loads:
            return ""
        moves = [f"M{LEFT} {axis.at(0)}"]
        for x, shared in groupby((step for step in self.loads if step[0] <= self.end), lambda step: self._x(step[0])):
            loads = [load for _, load in shared]
            ys = (axis.at(load) for load in (min(loads), max(loads), loads[-1]))
            moves.append(f"H{x}" + "".join(f"V{y}" for y, _ in groupby(ys)))
        return _path("load", f"{''.join(moves)}H{LEFT + COLUMNS}")

    def _thresholds(self, axis: Axis) -> Iterator[str]:
        if not self.rule:
            return
        x, l1_y = LEFT + COLUMNS + 6, axis.at(self.rule.l1)
        yield _path("l1", f"M{LEFT} {l1_y}h{COLUMNS}") + caption(x, l1_y + 4, f"L1: {_short(self.rule.l1)}", "strong")
        l2_y, label = axis.at(self.rule.l2), f"L2: {_short(self.rule.l2)}"
        if self.rule.l2 <= axis.high:
            yield _path("l2", f"M{LEFT} {l2_y}h{COLUMNS}")
        yield caption(x, min(l2_y, l1_y - 13) + 4, label if self.rule.l2 <= axis.high else f"{label} ↑", "strong")

    def _notes(self) -> Iterator[str]:
        for x, row, text in self._placed_notes:
            y = TOP + NOTE * row
            yield _path("note", f"M{x} {y - 4}V{self._floor}") + caption(x + 4, y + 6, text, "strong")

    def _lanes(self, y: int) -> Iterator[str]:
        for label, statuses in self.lanes.items():
            yield caption(LEFT - 8, y + 16, label, "end")
            yield from self._lane(statuses, y + 22)
            y += LANE
        if self.refused:
            crosses = (f"M{x - 3} {y + 9}l6 6m0-6l-6 6" for x, _ in groupby(map(self._x, self.refused)))
            yield caption(LEFT - 8, y + 16, "Refused", "end") + _path("refused", "".join(crosses))

    def _lane(self, statuses: Sequence[tuple[int, Status]], floor: int) -> Iterator[str]:
        """Each column has the worst status in it, so that the shortest restriction still shows."""
        worst = [Status.NO_RESTRICTION] * COLUMNS
        for (since, status), (until, _) in pairwise([*statuses, (self.end, Status.NO_RESTRICTION)]):
            if status and until >= self.start:
                first = min(self._x(since) - LEFT, COLUMNS - 1)
                for n in range(first, max(first + 1, self._x(until) - LEFT)):
                    worst[n] = max(worst[n], status)
        x, shapes, labels = LEFT, dict.fromkeys(Status, ""), []
        for status, run in groupby(worst):
            width, height = len(list(run)), STATUS_HEIGHT[status]
            shapes[status] += f"M{x} {floor}v-{height}h{width}v{height}z"
            if status and width > CHARACTER * len(status.name) + 8:
                labels.append(caption(x + 4, floor - height // 2 + 4, status.name, f"on-{status.name.lower()}"))
            x += width
        yield from (_path(status.name.lower(), shape) for status, shape in shapes.items())
        yield from labels


def _path(style: str, shape: str) -> str:
    return f'<path class="{style}" d="{shape}"/>' if shape else ""


def _short(omts: int) -> str:
    return f"{omts:,}" if omts < 10**6 else f"{omts / 10**6:,.6g}M"
