"""Storing a file's orders, and deleting orders. Each runs in a turn, so two cannot together pass a limit."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any, Literal, NamedTuple

from django.db.models import F, QuerySet

from auctions import families, notices, queries, refusals, schemas
from auctions.actions.sessions import check_open
from auctions.cash import reservations
from auctions.history.recording import record_deletions, record_versions
from auctions.kinds import BLOCK, BidKind
from auctions.models import BlockOrder, LinearOrder, Portfolio, Session, Submission
from auctions.plan import UploadPlan, basis_of
from base.errors import INVALID_FIELD, MISSING_FIELD
from base.rest import given
from base.transfers import check_key
from base.wire import encode
from imports.refusals import STALE_PREVIEW
from journal import audiences
from journal.batch_deleter import delete_unchecked
from journal.table import ROWS_PER_STATEMENT, Table
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.actions import announce
from risk.ledger import Ledger

FIRST_ID = 10**14
"""An order's id has 15 digits, as in CTS++, and so is never taken for a virtual one."""
MAX_NAMED = 5
ORDERS_PER_WORK = 5
NUMBERS_PER_WORK = 2_000
"""Writing so many orders, or so many of their prices and volumes, takes about as long as one continuous order."""
VERBS = {"created": "submitted", "changed": "modified", "unchanged": "kept", "deleted": "deleted"}
_HEADING = ("id", "portfolio", "level__name", "version")
_FIXED = ("id", "session_id", "portfolio_id", "level_id")
_CHANGING = ("version", "user_id", "size", "content")
LINEAR_ORDERS = Table(LinearOrder, (*_FIXED, *_CHANGING), update=_CHANGING)
_TIES = ("parent", "exclusive", "loop")
BLOCK_ORDERS = Table(BlockOrder, (*_FIXED, *_CHANGING, *_TIES), update=(*_CHANGING, *_TIES))


@dataclass(frozen=True)
class Upload:
    session_id: int
    kind: BidKind
    content: bytes
    name: str = ""
    replace: bool = False
    key: str = ""
    previewed: str = ""
    """A preview's digest, if only what that showed is to be stored."""

    def __post_init__(self) -> None:
        check_key(self.key)

    @cached_property
    def sha256(self) -> str:
        return sha256(self.content).hexdigest()


class Heading(NamedTuple):
    """An order without its curves or volumes, which take long to read."""

    id: int
    portfolio: str
    level: str
    version: int
    parent: int | None = None


def earlier(trader: Caller, upload: Upload) -> Submission | None:
    """The submission that this one repeats."""
    rows = Submission.objects.defer("content", "changes").filter(member=trader.member, key=upload.key)
    row = rows.first() if upload.key else None
    same = upload.session_id, upload.kind.name, upload.sha256, upload.replace, trader.code
    if row and (row.session_id, row.kind, row.sha256, row.replaces, row.user_id) != same:
        raise refusals.KEY_REUSED(file=row.id)
    if row and not queries.submissions_seen_by(trader).filter(id=row.id).exists():
        raise refusals.UNKNOWN_SUBMISSION(file=row.id)
    return row


def submit(
    turn: Turn, *, actor: Caller, upload: Upload, packed: bytes, plan: UploadPlan | None
) -> tuple[Submission, bool]:
    """Give the submission, and whether it is new. `packed` and `plan` were made before the turn, to keep it short."""
    trader = require(turn, actor, Right.TRADE)
    if row := earlier(trader, upload):
        return row, False
    session = queries.find_session(upload.session_id)
    check_open(session, turn.now)
    if plan is None or plan.basis != basis_of(session, trader.member, turn.head.counters):
        raise refusals.CHANGED_MEANWHILE()
    if upload.previewed and upload.previewed != plan.digest:
        raise STALE_PREVIEW()
    ids = _new_ids(turn, plan)
    if plan.cash:
        reservations.reserve(turn, session, plan.cash, member=trader.member, kind=upload.kind.name, ids=ids)
        # The unchanged blocks of a group that changes are written too.
        turn.count_work((len(plan.cash.written) - len(plan.packed)) // ORDERS_PER_WORK)
    changes = plan.show(ids, with_values=False)
    row = Submission.objects.create(
        session=session,
        kind=upload.kind.name,
        member_id=trader.member,
        user_id=trader.code,
        at=turn.now,
        name=upload.name,
        key=upload.key,
        replaces=upload.replace,
        sha256=upload.sha256,
        content=packed,
        receipt={action: getattr(changes, action) for action in VERBS},
        changes=pack(encode(changes)),
    )
    row.portfolios.set({step.order.portfolio for step in plan.steps})
    deleted = [order.id for action, order, _, _ in plan.steps if action == "deleted"]
    _remove(turn, trader, upload.kind, deleted, file=row.id)
    record_versions(upload.kind, _store(session, upload.kind, plan, ids), at=turn.now, actor=trader.code, file=row.id)
    turn.count_work(sum(packed.size for packed in plan.packed.values()) // NUMBERS_PER_WORK)
    _tell(turn, trader, session, upload.kind, trader.member, changes.orders, file=row.id)
    return row, True


def pack(content: bytes) -> bytes:
    return zlib.compress(content, 1)


def unpack(row: Submission) -> bytes:
    return zlib.decompress(row.content)


def delete_one(
    turn: Turn, *, actor: Caller, session_id: int, kind: BidKind, order_id: int, confirm: bool = False
) -> list[schemas.OrderChange]:
    """A block's descendants go with it, and so does the other block of its loop."""
    actor, session = _deleting(turn, actor, session_id)
    order, *others = doomed(session, actor, kind, order_id)
    if others and not confirm:
        if others[0].parent:
            raise refusals.HAS_DESCENDANTS(order=order.id, descendants=name_others(others))
        raise refusals.HAS_PARTNER(order=order.id, others=name_others(others))
    if kind is BLOCK and (rivals := _fellows(order.id, "exclusive")):
        group = queries.block_orders(session, ids=[order.id, *(block.id for block in rivals)])
        turn.count_work(len(group) // ORDERS_PER_WORK)
        reservations.leave_group(turn, session, group, leaving=order.id)
    return _delete(turn, actor, session, kind, [order, *others])


def delete_all(
    turn: Turn, *, actor: Caller, session_id: int, kind: BidKind, portfolio: str | None = None, level: str | None = None
) -> list[schemas.OrderChange]:
    actor, session = _deleting(turn, actor, session_id)
    return _delete(turn, actor, session, kind, all_doomed(session, actor, kind, portfolio=portfolio, level=level))


def doomed(session: Session, actor: Caller, kind: BidKind, order_id: int) -> list[Heading]:
    """An order, and those that deleting it takes along."""
    rows = kind.model.objects.filter(session=session, id=order_id, portfolio__in=_deletable(actor))
    if not (found := rows.values_list(*_HEADING).first()):
        raise refusals.UNKNOWN_ORDER(kind=kind.name, order=order_id, do="delete")
    if kind is not BLOCK:
        return [Heading(*found)]
    descendants = families.in_tree_order(_descendants(order_id), below=order_id)
    return [Heading(*found), *_fellows(order_id, "loop"), *(block for _, block in descendants)]


def all_doomed(
    session: Session, actor: Caller, kind: BidKind, *, portfolio: str | None, level: str | None
) -> list[Heading]:
    """A misspelt filter must not pass for "nothing to delete", and an operator must say whose orders."""
    portfolios = _deletable(actor)
    if portfolio:
        portfolios = portfolios.filter(name=portfolio)
        if not portfolios.exists():
            raise INVALID_FIELD(field="portfolio", cause="is not one whose orders you may delete")
    elif not actor.member:
        raise MISSING_FIELD(field="portfolio")
    levels = list(session.auction.levels.order_by("id").values_list("name", flat=True))
    if level and level not in levels:
        raise INVALID_FIELD(field="bidding_level", cause=f"must be one of {', '.join(levels)}")
    rows = kind.model.objects.filter(session=session, portfolio__in=portfolios, **given(level__name=level)).order_by(
        "id"
    )
    return [Heading(*row) for row in rows.values_list(*_HEADING)]


def name_others(blocks: Sequence[Heading]) -> str:
    """Name the blocks that a deletion takes along."""
    if not blocks[0].parent:
        return f"the other block of its loop, {blocks[0].id}"
    ids = ", ".join(str(block.id) for block in blocks[:MAX_NAMED]) + " and more" * (len(blocks) > MAX_NAMED)
    return f"its descendant {ids}" if len(blocks) == 1 else f"its {len(blocks)} descendants: {ids}"


def right_to_delete(actor: Caller) -> Right:
    """An operator can take a member's orders out, such as those of one that is suspended."""
    return Right.TRADE if actor.member else Right.OPERATE


def _deleting(turn: Turn, actor: Caller, session_id: int) -> tuple[Caller, Session]:
    actor = require(turn, actor, right_to_delete(actor))
    session = queries.find_session(session_id)
    check_open(session, turn.now)
    return actor, session


def _deletable(actor: Caller) -> QuerySet[Portfolio]:
    return queries.portfolios_of(actor, to_write=bool(actor.member))


def _descendants(block_id: int) -> list[Heading]:
    """Read one family a generation at a time, and none of the portfolio's other blocks."""
    found, parents = list[Heading](), [block_id]
    while parents:
        rows = BlockOrder.objects.filter(parent__in=parents).order_by("id").values_list(*_HEADING, "parent")
        children = [Heading(*row) for row in rows]
        found, parents = found + children, [child.id for child in children]
    return found


def _fellows(block_id: int, column: Literal["exclusive", "loop"]) -> list[Heading]:
    """Give the other blocks of a block's exclusive group, or of its loop."""
    same = BlockOrder.objects.values("session", "portfolio", "level", column).get(id=block_id)
    if same[column] is None:
        return []
    rows = BlockOrder.objects.filter(**same).exclude(id=block_id).order_by("id")
    return [Heading(*row) for row in rows.values_list(*_HEADING)]


def _new_ids(turn: Turn, plan: UploadPlan) -> dict[int, int]:
    """Give the ids of the new orders. Blocks get theirs in the order of their virtual ids, as ties go by the id."""
    new = sorted(
        (step.order.id for step in plan.steps if step.action == "created"), key=lambda key: (key < 0, abs(key))
    )
    return {key: FIRST_ID + turn.next_number("auction_order") for key in new}


def _store(session: Session, kind: BidKind, plan: UploadPlan, ids: dict[int, int]) -> list[int]:
    """Write the orders that are created or changed, and give their ids."""
    rows: list[tuple[Any, ...]] = []
    for _, order, _, _ in plan.steps:
        if packed := plan.packed.get(order.id):
            fixed = ids.get(order.id, order.id), session.id, order.portfolio, plan.level_ids[order.level]
            row = (*fixed, order.version, order.user, *packed)
            ties = (ids.get(order.parent, order.parent), order.exclusive, order.loop) if kind is BLOCK else ()
            rows.append((*row, *ties))
    (BLOCK_ORDERS if kind is BLOCK else LINEAR_ORDERS).write(rows)
    return [row[0] for row in rows]


def _remove(turn: Turn, actor: Caller, kind: BidKind, ids: list[int], *, file: int | None = None) -> None:
    for start in range(0, len(ids), ROWS_PER_STATEMENT):
        some = ids[start : start + ROWS_PER_STATEMENT]
        record_deletions(kind, some, at=turn.now, actor=actor.code, file=file)
        delete_unchecked(kind.model, some)


def _delete(
    turn: Turn, actor: Caller, session: Session, kind: BidKind, orders: list[Heading]
) -> list[schemas.OrderChange]:
    ids = [order.id for order in orders]
    _remove(turn, actor, kind, ids)
    reservations.release_bids(turn, session, ids)
    turn.live_state(Ledger).enforce(turn)
    changes = [schemas.OrderChange("deleted", o.id, o.version, o.portfolio, o.level) for o in orders]
    if changes:
        member = actor.member or Portfolio.objects.get(name=orders[0].portfolio).member_id
        _tell(turn, actor, session, kind, member, changes)
    return changes


def _tell(
    turn: Turn,
    actor: Caller,
    session: Session,
    kind: BidKind,
    member: str,
    changes: list[schemas.OrderChange],
    *,
    file: int | None = None,
) -> None:
    turn.count_work(len(changes) // ORDERS_PER_WORK)
    counts = Counter[str](change.action for change in changes)
    if counts.keys() != {"unchanged"}:
        Session.objects.filter(id=session.id).update(bids_version=F("bids_version") + 1)
    portfolios = sorted({change.portfolio for change in changes})
    facts = {"session": session.id, "kind": kind.name, "portfolios": portfolios, "file": file, **counts}
    turn.audit(f"member.{kind.name}_orders_changed", actor=actor.code, subject=member, new=facts)
    turn.emit(audiences.member(member), "auction_orders", facts | {"user": actor.code})
    did = " and ".join(f"{VERBS[action]} {count:,}" for action, count in counts.items())
    named = ", ".join(portfolios[:MAX_NAMED]) + " and more" * (len(portfolios) > MAX_NAMED)
    change = f"{did} {kind.name} order{'s' * (len(changes) > 1)} of {named}" + (f" with file {file}" if file else "")
    user = actor.code if actor.member else "A Market Operator"
    slots = {"session": session.title, "user": user, "change": change, "member": member}
    announce(turn, notices.ORDERS_CHANGED, audiences.member(member), **slots)
