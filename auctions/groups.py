"""This module checks the sizes of exclusive groups and loops."""

from collections import Counter
from collections.abc import Iterable, Iterator

from auctions import refusals
from auctions.bids import Block, Group
from auctions.families import COLUMN
from base.errors import Error
from base.text import counted

MAX_EXCLUSIVE = 200
"""An exclusive group has at most this many blocks."""


def faults(blocks: Iterable[Block], rows: Iterable[tuple[int, Block]]) -> Iterator[Error]:
    """Blame the last row of each group that has a wrong size among `blocks`.

    `rows` has each line of the file with its block, and again with the stored block that it replaces.
    """
    sizes = Counter(block.group for block in blocks)
    lines: dict[Group, int] = {group: line for line, block in rows if (group := block.group)}
    for group, line in lines.items():
        if group.is_loop and sizes[group] not in (0, 2):
            place = {"portfolio": group.portfolio, "level": group.level}
            yield refusals.BROKEN_LOOP.at(
                line, COLUMN, group=group.name, blocks=counted(sizes[group], "block"), **place
            )
        elif sizes[group] > MAX_EXCLUSIVE:
            yield refusals.GROUP_TOO_LARGE.at(line, COLUMN, group=group.name, count=sizes[group], limit=MAX_EXCLUSIVE)
