"""Finds the rows of an older export that would undo what somebody else has done since.

Each function takes as `history` only the versions that the trader may read, so it can name no other member's user.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from itertools import groupby
from operator import attrgetter
from typing import Any, TypeAlias

from django.db.models import Max, QuerySet

from auctions import refusals
from auctions.bids import Block, Linear
from auctions.files.blocks import CODE, PARENT, PRICE
from auctions.files.layout import VERSION
from auctions.files.sent import Sent, SentLinear
from auctions.models import BidVersion
from auctions.packing import unpack_block, unpack_curves
from auctions.planning.step import Step
from auctions.summaries import periods_text
from base.errors import Error
from members.directory import Caller
from members.models import User

IDS_PER_QUERY = 500
Part: TypeAlias = int | str
"""A part of an order that can change on its own: a period's curve or volume, or a block's price, parent or group."""
Parts: TypeAlias = dict[Any, Any]
"""The value of each `Part`."""
GROUP = "group"
NAMES: dict[Part, str] = {PRICE: "the price", PARENT: "the parent", GROUP: "the exclusive group or loop"}


def deleters(history: QuerySet[BidVersion], trader: Caller, ids: Collection[int]) -> dict[int, str]:
    """Say who deleted each of these orders that is deleted. Only the users of the trader's member are named."""
    actors: dict[int, str] = {}
    for some in _batches(ids):
        actors |= history.filter(order_id__in=some, action=BidVersion.Action.DELETED).values_list("order_id", "actor")
    if not actors:
        return {}
    names = {}
    for code, member in User.objects.filter(code__in=set(actors.values())).values_list("code", "member"):
        if member in (trader.member, None):
            names[code] = "You" if code == trader.code else code if member else "A Market Operator"
    return {order: names.get(actor, "Another user") for order, actor in actors.items()}


def undone_changes(
    history: QuerySet[BidVersion], user: str, sent: Sent[Any], changed: Sequence[Step]
) -> Iterator[Error]:
    """Refuse each row that overwrites a part of its order which a colleague changed after the row's Version."""
    faulty = {(fault.line, fault.column) for fault in sent.faults}
    fragments = {row.line for row in sent.fragments}
    oldest = {step.order.id: sent.oldest_version(step.sent) or step.old.version for step in changed}
    outdated = {step.order.id: step for step in changed if oldest[step.order.id] < step.old.version}
    for some in _batches(outdated):
        # Most older exports are behind only by their sender's own changes, and then no content need be read.
        by_others = history.filter(order_id__in=some).exclude(actor=user).values_list("order_id")
        contested = [order for order, last in by_others.annotate(Max("version")) if last > oldest[order]]
        rows = history.filter(order_id__in=contested, version__gte=min(oldest[order] for order in some))
        columns = rows.order_by("order_id", "id").values_list(
            "order_id", "version", "actor", "parent", "exclusive", "loop", "content", named=True
        )
        for order, versions in groupby(columns.iterator(), key=attrgetter("order_id")):
            step = outdated[order]
            overwritten = _overwritten(step, faulty, fragments)
            yield from _faults(step, overwritten, _Past(step.old, [*versions]), user, sent.versions, oldest[order])


class _Past:
    """The versions of one order. Each is unpacked only if it is looked at."""

    def __init__(self, stored: Linear | Block, rows: Sequence[Any]) -> None:
        self._is_block = isinstance(stored, Block)
        self._rows = {row.version: row for row in rows if row.content}
        self._parts = {stored.version: _parts(stored)}
        self.actors = {row.version: row.actor for row in rows}

    def parts(self, version: int) -> Parts | None:
        """Give None for a version whose content release 0.1.0 did not keep."""
        if version not in self._parts and (row := self._rows.get(version)):
            self._parts[version] = (
                _block_parts(row, *unpack_block(row.content)) if self._is_block else {**unpack_curves(row.content)}
            )
        return self._parts.get(version)

    def differs(self, part: Part, one: int, other: int) -> bool:
        """A version that was not kept may differ in any part."""
        first, second = self.parts(one), self.parts(other)
        return first is None or second is None or first.get(part) != second.get(part)

    def colleague_overwritten(self, part: Part, value: object, *, seen: int, user: str) -> str | None:
        """Name the colleague whose change of this part, after the version `seen`, is lost if it becomes `value`."""
        latest = max(self.actors)
        if seen >= latest or not self.differs(part, seen, latest):
            return None
        for version in range(latest, seen, -1):
            if (actor := self.actors.get(version)) and actor != user and self.differs(part, version - 1, version):
                theirs = self.parts(version)
                return str(actor) if theirs is None or theirs.get(part) != value else None
        return None


def _overwritten(step: Step, faulty: Set[tuple[int | None, str | None]], fragments: Set[int]) -> Parts:
    """Give the new value of each part that the file changes. A value that has a fault of its own is not known."""
    assert step.sent
    old, new, line = _parts(step.old), _parts(step.order), step.sent.line
    changed = {part: new.get(part) for part in old | new if old.get(part) != new.get(part)}
    if line not in fragments:
        return changed
    if isinstance(step.sent, SentLinear):
        return {period: curve for period, curve in changed.items() if curve}
    if (line, CODE) in faulty or (line, PARENT) in faulty:
        changed.pop(PARENT, None)
        changed.pop(GROUP, None)
    return {part: value for part, value in changed.items() if (line, str(part)) not in faulty}


def _faults(
    step: Step, overwritten: Parts, past: _Past, user: str, versions: Mapping[int, int], oldest: int
) -> Iterator[Error]:
    """Give one fault for each line and colleague. A period that has no row or no Version goes by the `oldest`."""
    sent = step.sent
    assert sent
    lines: Mapping[Any, int] = sent.lines if isinstance(sent, SentLinear) else {}
    lost = defaultdict(list)
    for part, value in overwritten.items():
        seen = versions.get(lines.get(part, 0), oldest)
        if colleague := past.colleague_overwritten(part, value, seen=seen, user=user):
            lost[lines.get(part, sent.line), colleague, seen].append(part)
    kind, noun = ("linear", "curve") if isinstance(sent, SentLinear) else ("block", "volume")
    for (line, colleague, seen), parts in lost.items():
        what = [NAMES[part] for part in parts if part in NAMES]
        if periods := [part for part in parts if isinstance(part, int)]:
            what.append(f"the {noun} for {periods_text(periods)}")
        slots = {"kind": kind, "order": step.order.id, "version": seen, "current": step.old.version}
        yield refusals.UNDOES_COLLEAGUE.at(line, VERSION, user=colleague, what=" and ".join(what), **slots)


def _parts(order: Linear | Block) -> Parts:
    return _block_parts(order, order.price, order.volumes) if isinstance(order, Block) else {**order.curves}


def _block_parts(ties: Block | BidVersion, price: int, volumes: Sequence[int]) -> Parts:
    return {PRICE: price, PARENT: ties.parent, GROUP: (ties.exclusive, ties.loop), **dict(enumerate(volumes, 1))}


def _batches(ids: Collection[int]) -> Iterator[list[int]]:
    ordered = sorted(ids)
    return (ordered[start : start + IDS_PER_QUERY] for start in range(0, len(ordered), IDS_PER_QUERY))
