"""This module works out what the columns of a price file mean, as ENTSO-E, SMARD and people name them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from django.utils import timezone

from base.text import folded, quoted

AREAS = {
    "NL": "nl, netherlands, the netherlands, nederland, niederlande",
    "DE": "de, de lu, de at lu, germany, germany luxembourg, deutschland, deutschland luxemburg",
    "BE": "be, belgium, belgien, belgië, belgique",
    "FR": "fr, france, frankreich",
}
"""These are the spellings of the market areas in which the demo has a day-ahead auction."""
ROLES = {
    "start": "start, from, time, start time, timestamp, datetime, date time, start date, delivery start, mtu, period, "
    "hour, delivery period, datum von, von, anfang, beginn, uhrzeit, zeit, zeitstempel",
    "day": "date, day, delivery day, delivery date, datum, tag",
    "area": "area, market area, zone, bidding zone, country",
    "currency": "currency, währung",
    "sequence": "sequence",
}
CENTRAL_EUROPE = ZoneInfo("Europe/Berlin")
ZONES: dict[str, tzinfo] = {
    **dict.fromkeys(("utc", "gmt"), UTC),
    **dict.fromkeys(("cet", "cest", "mez", "mesz"), CENTRAL_EUROPE),
    **dict.fromkeys(("eet", "eest"), ZoneInfo("Europe/Helsinki")),
    **dict.fromkeys(("wet", "west"), ZoneInfo("Europe/Lisbon")),
}
WORD = re.compile(r"(?:utc|gmt) ?[-+] ?\d[\d:]*|[^\W_]+|[€£$]")
ZONE_WORD = re.compile(rf"local|(?:utc|gmt).*|{'|'.join(ZONES)}")
PRICE_WORD = re.compile(r"prices?|preise?|prijs|prix|auction|auktion|eur|€|mwhe?")
FILLER = re.compile(r"day|ahead|dayahead|da|spot|bzn|in|per|original|calculated|berechnete|resolutions|.*auflösungen")

_AREA_OF = {spelling: area for area, spellings in AREAS.items() for spelling in spellings.split(", ")}
_ROLE_OF = {spelling: role for role, spellings in ROLES.items() for spelling in spellings.split(", ")}


@dataclass
class Layout:
    """Each field but `header` has the names of the columns with one meaning."""

    header: list[str]
    roles: dict[str, list[str]] = field(default_factory=dict)
    prices: dict[str, str | None] = field(default_factory=dict)
    """A column of prices has the area that it names, if it names one."""

    @property
    def times(self) -> list[str]:
        """Give the column that has a row's start, or the two that have its day and its time."""
        days, starts = self.roles.get("day", []), self.roles.get("start", [])
        if len(starts) > 1:
            starts = [name for name in starts if zone_of([name]) is UTC] or starts
        for names in (days, starts):
            if len(names) > 1:
                raise ValueError(f"{quoted(names[0])} and {quoted(names[1])} could both be the start. Delete one")
        return days + starts

    def column(self, role: str) -> str:
        return self.roles.get(role, [""])[0]


def find_layout(rows: Iterable[list[str]]) -> Layout:
    """Take the first row that names the most columns as the header, or raise a ValueError if none will do."""
    layout = max(map(_layout, rows), key=lambda found: (bool(found.prices), len(found.roles)), default=Layout([]))
    if not (layout.prices and layout.times):
        lacks = f"prices in EUR/MWh, named Price or {', '.join(AREAS)}" if layout.times else "times, named Start"
        example = "" if layout.times else ". The first row must be a header such as Start,Price"
        raise ValueError(f"The file has no column of {lacks}{example}")
    # ENTSO-E's older export names its area in the header of an empty column.
    zones = [name for name in layout.header if name.upper().startswith("BZN|")]
    unnamed = [name for name, area in layout.prices.items() if not area]
    if len(zones) == len(unnamed) == 1:
        if not area_of(zones[0]):
            raise ValueError(f"The prices are for {quoted(zones[0])}. Rename that column to one of {', '.join(AREAS)}")
        layout.prices = {unnamed[0]: area_of(zones[0])}
    elif unnamed and len(layout.prices) > 1:
        raise ValueError(f"{quoted(unnamed[0])} is one of several columns of prices. Name its area, or delete it")
    return layout


def area_of(text: str) -> str | None:
    """Give the market area that a cell names, perhaps with its code in brackets, as in Germany (DE)."""
    parts = (_subject(part) for part in re.split(r"[()]", text))
    areas = {_AREA_OF.get(part) for part in parts if part}
    return areas.pop() if len(areas) == 1 else None


def zone_of(names: Iterable[str]) -> tzinfo | None:
    """Give the zone that these headers name, or else the exchange's.

    Files use UTC+1 both for that offset and for central European time, so it gives None.
    """
    words = [word for name in names for word in _words(name) if ZONE_WORD.fullmatch(word) and word != "local"]
    return ZONES.get(words[-1]) if words else timezone.get_default_timezone()


def _layout(header: list[str]) -> Layout:
    layout = Layout(header)
    for name in header:
        words = _words(name)
        if role := _ROLE_OF.get(" ".join(word for word in words if not ZONE_WORD.fullmatch(word))):
            layout.roles.setdefault(role, []).append(name)
        elif area_of(name) or (any(map(PRICE_WORD.fullmatch, words)) and not _subject(name)):
            layout.prices[name] = area_of(name)
    return layout


def _subject(text: str) -> str:
    """Leave out the words that any column of day-ahead prices in EUR/MWh may have. Another unit stays."""
    return " ".join(word for word in _words(text) if not (PRICE_WORD.fullmatch(word) or FILLER.fullmatch(word)))


def _words(text: str) -> list[str]:
    return WORD.findall(folded(text))
