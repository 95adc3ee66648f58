"""Finds the new blocks of a file that equal stored ones, as they do when a file is sent a second time."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence

from auctions.bids import Block
from auctions.families import in_tree_order
from auctions.planning.step import Step


def repeated_blocks(steps: Sequence[Step], stored: Mapping[int, Block]) -> dict[int, int]:
    """Give the id of the stored block for each new one with its place, code, price, volumes and an equal parent."""
    created = [step.order for step in steps if step.action == "created"]
    if not (created and stored):
        return {}
    blocks = {**stored, **{step.order.id: step.order for step in steps}}
    classes = _classes(blocks.values())
    equals: dict[int, deque[int]] = defaultdict(deque)
    for key in stored:
        equals[classes[key]].append(key)
    repeats = {}
    for block in created:
        if found := equals.get(classes[block.id]):
            repeats[block.id] = found[0]
            found.rotate(-1)  # Twins in the file are paired with different stored twins.
    return repeats


def _classes(blocks: Iterable[Block]) -> dict[int, int]:
    """Number the blocks, so that equal ones have the same number."""
    numbers: dict[object, int] = {}
    classes: dict[int, int] = {}
    for _, block in in_tree_order(blocks):
        ties = block.parent and classes[block.parent], block.code
        content = block.portfolio, block.level, block.price, block.volumes, ties
        classes[block.id] = numbers.setdefault(content, len(numbers))
    return classes
