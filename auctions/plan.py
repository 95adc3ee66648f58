"""Planning an upload finds what a file would do to a session's orders, or all of its faults. It writes nothing."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import Count, Sum
from msgspec.structs import asdict

from auctions import families, groups, queries, refusals, schemas
from auctions.bids import Block
from auctions.cash.reservations import CashPlan, parameters_of, plan_cash
from auctions.exposure import Exposures, Slot
from auctions.files.sent import Sent, SentBlock, SentLinear
from auctions.history.queries import versions_seen_by
from auctions.kinds import BLOCK, LINEAR, BidKind
from auctions.models import BidVersion, Portfolio, Session
from auctions.packing import pack, size_of
from auctions.planning import values, warnings
from auctions.planning.places import Places
from auctions.planning.repeats import repeated_blocks
from auctions.planning.rows import check_rows
from auctions.planning.step import Step
from auctions.summaries import priced_summary
from base.errors import Error, Faults
from base.units import Cash, Quantity, quantity_text
from imports.digests import digest_of
from journal.journal import read_head
from members.directory import Caller
from risk.queries import balance

MAX_BLOCKS = 10_000
"""The most blocks that one portfolio may have in one session."""
MAX_BLOCKS_OF_MEMBER = 20_000
MAX_NUMBERS_OF_MEMBER = 1_000_000
"""The most prices and volumes, as `size_of` counts them, in one member's orders of one kind in one session.

The two limits of a member bound the time for which one upload or deletion holds the turn, and the size of any read.
"""
SETUP_CHANGES = "auction_setup_changes"
"""The journal's counter that rises with each change of an auction, a level, a portfolio or a quantity limit."""


class Packed(NamedTuple):
    """An order's prices and volumes, ready to be written, so that the turn need not look at them."""

    size: int
    content: str


@dataclass(frozen=True)
class UploadPlan:
    steps: list[Step]
    packed: dict[int, Packed]
    """The packed form of each order that is created or changed, by the order's id in its step."""
    digest: str
    limits: list[schemas.LimitUse]
    level_ids: dict[str, int]
    summaries: list[str]
    warnings: list[str]
    repeats: dict[int, int]
    """For each new block that equals a stored block, this maps the new block's id in its step to the stored id."""
    cash: CashPlan | None
    """This is None if the auction has no cash check."""
    free_cash: Cash
    """This was the member's current limit when the plan was made. The turn checks the file against it again."""
    basis: object
    """The value of `basis_of` when the plan was made. The plan is valid for as long as that value stays the same."""

    def show(self, ids: dict[int, int], *, with_values: bool = True) -> schemas.Changes:
        """Describe the plan for a client. `ids` maps each new order's id in its step to the id that it was stored with.

        A caller in a turn passes `with_values=False`, because listing the old and new values is too slow there.
        """
        orders = [
            schemas.OrderChange(
                action,
                ids.get(order.id) if action == "created" else order.id,
                order.version,
                order.portfolio,
                order.level,
                sent.line if sent else None,
                sent.id if sent and action == "created" else None,
                text,
            )
            for (action, order, sent, _), text in zip(self.steps, self.summaries, strict=True)
        ]
        if with_values:
            orders = [
                schemas.PreviewedOrder(**asdict(order), **changes._asdict(), repeats=self.repeats.get(step.order.id))
                for order, step, changes in zip(orders, self.steps, values.changes_of(self.steps), strict=True)
            ]
        count = Counter(step.action for step in self.steps)
        return schemas.Changes(
            count["created"], count["changed"], count["unchanged"], count["deleted"], orders, self.limits
        )


def basis_of(session: Session, member: str, counters: Mapping[str, int]) -> object:
    """Return a value that changes whenever the set-up, the risk parameters or the member's orders do. It is quick."""
    versions = BidVersion.objects.filter(session=session, member=member).order_by("id")
    return counters.get(SETUP_CHANGES), parameters_of(session.auction), versions.values_list("id", flat=True).last()


def make_plan(session: Session, trader: Caller, kind: BidKind, sent: Sent[Any], *, replace: bool) -> UploadPlan:
    places = Places(trader, session)
    sent = places.respelled(sent)
    portfolios = {row.portfolio for row in (*sent.orders, *sent.fragments, *sent.unidentified)} & places.readable
    stored = {order.id: order for order in kind.load(session, portfolios)}
    history = versions_seen_by(trader, session, kind)
    steps, refused, faults = check_rows(sent, stored, places, history, trader, replace=replace)
    in_file = {step.order.id: step.order for step in steps}
    others = [order for key, order in stored.items() if key not in in_file]
    deleted = {order.id: order for order in others if replace and order.portfolio in places.open}
    kept = {order.id: order for order in others if order.id not in deleted}
    resulting = [*kept.values(), *in_file.values()]
    if kind is BLOCK:
        faults += _family_faults(kept, [*steps, *refused], left_out=sent.faulty_ids | {row.id for row in sent.orders})
        if not faults:  # A faulty row may be the block that a loop lacks.
            rows = ((row.line, block) for _, new, row, old in steps if row for block in (new, old) if block)
            faults += groups.faults(resulting, rows)
        faults += _portfolio_size_faults(resulting)

    limits = queries.quantity_limits(session, portfolios)
    other_kind = (BLOCK if kind is LINEAR else LINEAR).load(session, {portfolio for portfolio, _, _ in limits})
    before, after = (Exposures([*other_kind, *orders.values()] if limits else []) for orders in (stored, kept))
    if limits:
        allowed = {slot: max(limit, before[slot]) for slot, (_, limit) in limits.items()}
        faults += _add_exposures(after, steps, allowed, limits)
    faults += _member_size_faults(session, trader.member, kind, stored.values(), resulting)
    if faults:
        raise Faults(faults)
    steps += [Step("deleted", order, old=order) for order in deleted.values()]
    written = [order for action, order, _, _ in steps if action in ("created", "changed")]
    replaced = [old for action, _, _, old in steps if action in ("changed", "deleted")]
    held = balance((trader.member, session.currency))
    unchanged = [*kept.values(), *(step.order for step in steps if step.action == "unchanged")]
    if cash := plan_cash(session, written=written, replaced=replaced, unchanged=unchanged):
        cash.check(held)
    uses = [
        schemas.show_use(slot, *limit, after[slot]) for slot, limit in limits.items() if after[slot] != before[slot]
    ]
    repeats = repeated_blocks(steps, stored) if kind is BLOCK else {}
    spared = list(kept.values()) if replace else []
    return UploadPlan(
        steps=steps,
        packed={order.id: Packed(size_of(order), pack(order)) for order in written},
        digest=digest_of([(step.action, step.order) for step in steps], repeats),
        limits=uses,
        level_ids=places.level_ids,
        summaries=[priced_summary(step.order) for step in steps],
        warnings=warnings.of_file(
            session, trader.code, sent, steps, repeats=repeats, spared=spared, kept=kept.values()
        ),
        repeats=repeats,
        cash=cash,
        free_cash=held.current,
        basis=basis_of(session, trader.member, read_head().counters),
    )


def _family_faults(kept: dict[int, Block], steps: list[Step], *, left_out: Collection[int]) -> Iterator[Error]:
    lines = {step.order.id: step.sent.line for step in steps if step.sent}
    return families.faults(kept | {step.order.id: step.order for step in steps}, lines, left_out=left_out)


def _portfolio_size_faults(blocks: list[Block]) -> Iterator[Error]:
    for portfolio, count in Counter(block.portfolio for block in blocks).items():
        if count > MAX_BLOCKS:
            yield refusals.TOO_MANY_BLOCKS.at(portfolio=portfolio, count=count, limit=MAX_BLOCKS)


def _member_size_faults(
    session: Session, member: str, kind: BidKind, old: Collection[Any], new: Collection[Any]
) -> Iterator[Error]:
    """Check the member's limits on the size of its orders, for a file that turns the orders `old` into `new`.

    A member that is already over a limit may make any change that does not add to the excess.
    """
    own = kind.model.objects.filter(session=session, portfolio__in=Portfolio.objects.filter(member=member))
    stored = own.aggregate(orders=Count("id"), numbers=Sum("size", default=0))
    more_orders, more_numbers = len(new) - len(old), sum(map(size_of, new)) - sum(map(size_of, old))
    if kind is BLOCK and more_orders > 0 and (count := stored["orders"] + more_orders) > MAX_BLOCKS_OF_MEMBER:
        yield refusals.TOO_MUCH_BID.at(count=count, what="blocks", limit=MAX_BLOCKS_OF_MEMBER)
    elif more_numbers > 0 and (count := stored["numbers"] + more_numbers) > MAX_NUMBERS_OF_MEMBER:
        what = "volumes of blocks (one for each block and period)" if kind is BLOCK else "prices and volumes of curves"
        yield refusals.TOO_MUCH_BID.at(count=count, what=what, limit=MAX_NUMBERS_OF_MEMBER)


def _add_exposures(
    used: Exposures, steps: list[Step], allowed: dict[Slot, Quantity], limits: dict[Slot, tuple[int, Quantity]]
) -> list[Error]:
    """Add the file's orders to `used`, and blame the row that takes a slot past what is allowed.

    A slot is allowed its quantity limit or, if the limit was lowered below the exposure, the exposure as it was.
    """
    blamed: dict[Slot, tuple[int, str]] = {}
    for _, order, sent, _ in steps:
        for slot in used.add(order):
            if slot not in blamed and used[slot] > allowed.get(slot, used[slot]):
                blamed[slot] = _blamed_cell(sent, slot[2])
    faults = []
    for slot, (line, column) in blamed.items():
        needed, free, excess = map(quantity_text, (used[slot], limits[slot][1], used[slot] - allowed[slot]))
        where = dict(zip(("portfolio", "level", "period"), slot, strict=True))
        faults.append(refusals.QUANTITY_LIMIT.at(line, column, needed=needed, free=free, excess=excess, **where))
    return faults


def _blamed_cell(sent: SentLinear | SentBlock | None, period: int) -> tuple[int, str]:
    """Return the line and the column of the file that hold the order's largest volume in a period."""
    if isinstance(sent, SentLinear):
        points = sent.curves[period]
        return sent.lines[period], f"{1 if abs(points[0][1]) >= abs(points[-1][1]) else len(points)}V"
    assert sent
    return sent.line, str(period)
