"""Users name an interconnector's limit by its direction, from one market area to another."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple, Self

from base.errors import INVALID_FIELD, Findings
from base.text import shortened
from base.units import Quantity
from markets.models import MarketArea
from markets.network import refusals
from markets.network.borders import Border, Network
from markets.quarters import Usage
from members.models import NOT_DELETED


class Direction(NamedTuple):
    from_area: str
    to_area: str
    code: str
    is_forward: bool

    @classmethod
    def of(cls, border: Border, from_area: str) -> Self:
        is_forward = from_area == border.from_area
        return cls(from_area, border.to_area if is_forward else border.from_area, border.code, is_forward)

    def __str__(self) -> str:
        return f"{self.from_area} to {self.to_area}"

    def limit(self, usage: Usage) -> Quantity:
        return usage.forward if self.is_forward else usage.backward

    def flow(self, usage: Usage) -> Quantity:
        """Give the flow in this direction, which is negative when power flows the other way."""
        return usage.flow if self.is_forward else -usage.flow


class Directions:
    """This class finds the directions that a request names in its fields `from` and `to`."""

    def __init__(self, network: Network) -> None:
        self._all = {link: Direction.of(border, link[0]) for link, border in sorted(network.between.items())}

    def find(self, from_area: str, to_area: str) -> Direction:
        if direction := self._all.get((from_area, to_area)):
            return direction
        self._check_areas(from_area, to_area)
        if from_area == to_area:
            raise INVALID_FIELD(field="to", cause="must be another market area than the one that the power leaves")
        raise refusals.UNKNOWN_BORDER(field="to", here=from_area, there=to_area)

    def matching(self, from_area: str | None = None, to_area: str | None = None) -> list[Direction]:
        """Give the directions with these ends, by their codes. An end that is left out may be any."""
        if from_area and to_area:
            return [self.find(from_area, to_area)]
        self._check_areas(from_area, to_area)
        found = self._all.values()
        return [d for d in found if from_area in (None, d.from_area) and to_area in (None, d.to_area)]

    def _check_areas(self, from_area: str | None, to_area: str | None) -> None:
        findings = Findings()
        for field, area in (("from", from_area), ("to", to_area)):
            if area is not None and area not in self._market_areas:
                findings.note(refusals.UNKNOWN_AREA_OF_BORDER(field=field, area=shortened(area)))
        findings.refuse_any()

    @cached_property
    def _market_areas(self) -> Collection[str]:
        return set(MarketArea.objects.filter(NOT_DELETED).values_list("code", flat=True))
