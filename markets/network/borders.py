"""The network's interconnectors are reference data. This module is their immutable copy."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Self, TypeAlias

from base.units import Quantity
from markets.models import BorderHalt, Interconnector
from markets.network.routing import Link
from markets.quarters import UNSET, Usage
from members.models import NOT_DELETED

Flows: TypeAlias = Mapping[str, Quantity]
"""This has a flow for each interconnector, by its code. A flow backward is negative."""


@dataclass(frozen=True, slots=True)
class Border:
    code: str
    from_area: str
    to_area: str
    closes_before: timedelta
    is_enabled: bool

    def spare_in(self, quarters: Iterable[Mapping[str, Usage]]) -> tuple[Quantity, Quantity]:
        """Give what a delivery can use forward and backward, which is the least that any of its quarter hours has."""
        forward, backward = zip(*(quarter.get(self.code, UNSET).spare for quarter in quarters), strict=True)
        return min(forward), min(backward)


@dataclass(frozen=True)
class Network:
    borders: dict[str, Border]
    """This has every interconnector that is not deleted, by its code."""
    is_enabled: bool
    """This is false while operators have disabled all borders at once."""

    @classmethod
    def load(cls) -> Self:
        borders = {
            row.code: Border(
                row.code,
                row.from_area_id,
                row.to_area_id,
                timedelta(minutes=row.closes_minutes_before),
                is_enabled=row.state == Interconnector.State.ACTIVE,
            )
            for row in Interconnector.objects.filter(NOT_DELETED).order_by("code")
        }
        return cls(borders, is_enabled=not BorderHalt.objects.exists())

    @cached_property
    def between(self) -> dict[Link, Border]:
        """Give each border under both of its directions. Two areas have at most one."""
        forward = {(border.from_area, border.to_area): border for border in self.borders.values()}
        return forward | {(to, from_): border for (from_, to), border in forward.items()}

    def open_for(self, delivery_start: datetime, now: datetime) -> Sequence[Border]:
        """Give the borders that still take flow for a delivery. The same borders are always the same object."""
        closings, open_borders = self._by_closing
        return open_borders[bisect_left(closings, delivery_start - now)]

    def signed(self, flows: Mapping[Link, Quantity]) -> Flows:
        """Turn a route's flows by direction into flows by interconnector."""
        found = ((self.between[link], link[0], flow) for link, flow in flows.items())
        return {border.code: flow if source == border.from_area else -flow for border, source, flow in found}

    @cached_property
    def _by_closing(self) -> tuple[list[timedelta], list[tuple[Border, ...]]]:
        enabled = [border for border in self.borders.values() if border.is_enabled and self.is_enabled]
        closings = sorted({border.closes_before for border in enabled})
        return closings, [(), *(tuple(b for b in enabled if b.closes_before <= latest) for latest in closings)]


def available_in(borders: Iterable[Border], quarters: Sequence[Mapping[str, Usage]]) -> dict[str, dict[str, Quantity]]:
    """Give what a delivery in these quarter hours can use of these borders, in the form that a `Router` takes."""
    links: dict[Link, Quantity] = {}
    for border in borders:
        links[border.from_area, border.to_area], links[border.to_area, border.from_area] = border.spare_in(quarters)
    available: dict[str, dict[str, Quantity]] = defaultdict(dict)
    for (here, there), spare in sorted(links.items()):
        available[here][there] = spare
    return dict(available)
