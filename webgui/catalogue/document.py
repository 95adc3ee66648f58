"""The reference's content, which the page and `docs/catalogue.md` both show."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from webgui.catalogue import entries
from webgui.catalogue.areas import areas

TITLE = "Notices and refusals"
INTRODUCTION = (
    "Everything that the exchange announces, and every way in which it says no. Notice ids below 9000 and refusal "
    "codes below 90000 are those of M7's message catalogue, DFS200, with its keys as printed, misspellings included. "
    "Where it gives no number, key or audience, ours fills the gap. The wording is ours and may change, so a program "
    "should go by the number. Braces stand for the case at hand."
)
AUDIENCES = {
    "PUBLIC": "Every user",
    "MARKET_AREA": "Traders whose balancing groups may trade in that market area, and operators",
    "MEMBER": "The users of the member concerned",
    "BALGRP": "The users of the balancing groups concerned. The operators count as one group.",
    "ADMIN": "Operators",
    "…_PRODUCT": "The same, but a trader sees it only if it may trade the product",
}
_BUILT = {"whole": "Whole", "in part": "In part", "no": "Not built"}


class Section(NamedTuple):
    title: str
    about: str
    headers: tuple[str, ...]
    rows: list[tuple[str, ...]]
    """The last cell is prose, and the others are short."""


def sections() -> list[Section]:
    return [
        Section(
            "Areas",
            "The division of DFS200 into areas is ours. In an area that is built whole, each row is either listed "
            "below or cannot occur here. One that is built in part has the rows that its features need.",
            ("Area", "Built", "About"),
            [(name, _BUILT[area.built], area.about) for name, area in areas().items()],
        ),
        Section("Audiences", "A notice with several goes to each.", ("Audience", "Who sees it"), [*AUDIENCES.items()]),
        Section(
            "Notices",
            "They reach the message panel, the messages route and the private channel.",
            ("Id", "Key", "Audience", "Severity", "Wording"),
            [(str(k.id), k.key, ", ".join(k.scope.split()), k.severity, _plain(k.wording)) for k in entries.notices()],
        ),
        Section(
            "Refusals",
            "The status is the answer's. A fault in a file is listed within the refusal of that file, and an item's "
            "within its basket's answer.",
            ("Code", "Key", "Status", "Wording"),
            [(str(r.code), r.key, str(r.status), _plain(r.wording)) for r in entries.refusals()],
        ),
        Section(
            "Rows that cannot occur",
            "These belong to areas that are built whole.",
            ("Area", "Row", "Key", "Why not"),
            list(_absent()),
        ),
    ]


def _absent() -> Iterator[tuple[str, ...]]:
    for name, area in areas().items():
        for kind, rows in (("Notice", area.notices), ("Refusal", area.refusals)):
            for row in rows:
                if row.absent:
                    yield name, f"{kind} {row.number or ''}".strip(), row.key or "", row.absent


def _plain(wording: str) -> str:
    """Without the slots' formats."""
    return re.sub(r"\{(\w+)[^}]*\}", r"{\1}", wording)


def markdown() -> str:
    lines = [f"# {TITLE}", "", "<!-- Made by `make catalogue`. -->", "", INTRODUCTION]
    for section in sections():
        lines += ["", f"## {section.title}", "", section.about, ""]
        lines += [_line(section.headers), _line(("---",) * len(section.headers))]
        for row in section.rows:
            cells = zip(section.headers, row, strict=True)
            lines.append(
                _line(tuple(f"`{cell}`" if cell and name == "Key" else _escaped(cell) for name, cell in cells))
            )
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"[|*<\\]", r"\\\g<0>", text)


def _line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"
