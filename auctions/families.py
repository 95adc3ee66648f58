"""Linked blocks. Nothing here recurses, so a long chain is refused for its length and not by the interpreter."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Protocol, TypeVar

from auctions import refusals
from auctions.bids import Block
from base.errors import Error

MAX_FAMILY = 200
MAX_GENERATIONS = 50
COLUMN = "BlockPRM"


class Linked(Protocol):
    @property
    def id(self) -> int: ...

    @property
    def parent(self) -> int | None: ...


L = TypeVar("L", bound=Linked)


def faults(blocks: Mapping[int, Block], lines: Mapping[int, int], *, left_out: Collection[int] = ()) -> Iterator[Error]:
    """Those of the blocks that have a line in the file, as they stand among all `blocks`.

    `left_out` are in the file too, but faulty.
    """
    lineages, in_cycle = _lineages(blocks)
    sizes, deepest = Counter(root for root, _ in lineages.values()), Counter[int]()
    for root, generation in lineages.values():
        deepest[root] = max(deepest[root], generation)
    stored_parents = {block.parent for key, block in blocks.items() if key not in lines}
    for key, line in lines.items():
        block = blocks[key]
        if block.group and key in stored_parents:
            yield refusals.GROUP_IN_FAMILY.at(line, "BlockCode", parent=key, group=block.group.name)
        if block.parent is None:
            continue
        parent = blocks.get(block.parent)
        if parent is None:
            if block.parent not in left_out:
                where = f"this file, or of a block that {block.portfolio} keeps in {block.level}"
                yield refusals.MISSING_PARENT.at(line, COLUMN, parent=block.parent, where=where)
        elif (parent.portfolio, parent.level) != (block.portfolio, block.level):
            yield refusals.FOREIGN_PARENT.at(
                line, COLUMN, parent=parent.id, portfolio=parent.portfolio, level=parent.level
            )
        elif parent.group:
            yield refusals.GROUP_IN_FAMILY.at(line, COLUMN, parent=parent.id, group=parent.group.name)
        elif key in in_cycle:
            yield refusals.CYCLE.at(line, COLUMN)
        elif key in lineages:
            root = lineages[key][0]
            if sizes.pop(root, 0) > MAX_FAMILY:  # Told once for the family.
                yield refusals.FAMILY_TOO_LARGE.at(line, COLUMN, limit=MAX_FAMILY, what="blocks")
            if deepest.pop(root, 0) > MAX_GENERATIONS:
                yield refusals.FAMILY_TOO_LARGE.at(line, COLUMN, limit=MAX_GENERATIONS, what="generations")


def in_tree_order(blocks: Iterable[L], *, below: int | None = None) -> Iterator[tuple[int, L]]:
    """Each block after its parent, with its depth from 0: every family, or the descendants of one block."""
    children = defaultdict(list)
    for block in blocks:
        children[block.parent].append(block)
    waiting = [(0, block) for block in reversed(children[below])]
    while waiting:
        depth, block = waiting.pop()
        yield depth, block
        waiting += ((depth + 1, child) for child in reversed(children[block.id]))


def _lineages(blocks: Mapping[int, Block]) -> tuple[dict[int, tuple[int, int]], set[int]]:
    """The root and the generation of each block that descends from a C01, and the blocks that form cycles."""
    lineages, root = {}, 0
    for depth, block in in_tree_order(blocks.values()):
        root = root if depth else block.id
        lineages[block.id] = root, depth + 1
    seen, in_cycle = set(lineages), set()
    for start in blocks:
        path: list[int] = []
        key: int | None = start
        while key is not None and key in blocks and key not in seen:
            seen.add(key)
            path.append(key)
            key = blocks[key].parent
        if key is not None and key in path:
            in_cycle.update(path[path.index(key) :])
    return lineages, in_cycle
