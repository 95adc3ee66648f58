"""What a file would do to a session's orders, or every reason why it cannot. Writes nothing."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, Literal, NamedTuple

from django.db.models import Count, Sum

from auctions import families, queries, refusals, shapes
from auctions.bids import MAX_VIRTUAL_ID, Block, Linear
from auctions.exposure import Slot, exposures, volumes_of
from auctions.files.sent import Sent, SentBlock, SentLinear
from auctions.kinds import BLOCK, LINEAR, Kind
from auctions.models import BiddingLevel, BidVersion, Portfolio, Session
from auctions.packing import pack, size_of
from auctions.summaries import periods_text, summary
from base.errors import Error, Faults
from base.sheets.refusals import quoted
from base.units import Quantity, quantity_text
from base.wire import encode
from journal.journal import read_head
from members.directory import Caller

MAX_BLOCKS = 10_000
"""Of one portfolio in one session."""
MAX_BLOCKS_OF_MEMBER = 20_000
MAX_NUMBERS_OF_MEMBER = 1_000_000
"""The prices and volumes in one member's orders of one kind in one session, as `size_of` counts them.

This limit and the one above bound the time for which one upload or deletion holds the turn, and the size of any read.
"""
MAX_CHOICES_NAMED = 10
SETUP_CHANGES = "auction_setup_changes"
"""The journal's counter that rises with each change of an auction, a level, a portfolio or a quantity limit."""
TYPES = {"linear": "allows_linear", "C01": "allows_c01", "C02": "allows_c02"}


class Step(NamedTuple):
    """A new order has its virtual id or, with none, its line's negative."""

    action: Literal["created", "changed", "unchanged", "deleted"]
    order: Any
    sent: SentLinear | SentBlock | None = None


class Packed(NamedTuple):
    """An order's prices and volumes, ready to be written, so that the turn need not look at them."""

    size: int
    content: str


@dataclass(frozen=True)
class Plan:
    steps: list[Step]
    packed: dict[int, Packed]
    """Each order that is created or changed, by the id that its step has."""
    digest: str
    limits: list[shapes.LimitUse]
    level_ids: dict[str, int]
    summaries: list[str]
    warnings: list[str]
    basis: object
    """What `basis_of` gave when the plan was made. The plan holds while that is the same."""

    def show(self, ids: dict[int, int]) -> shapes.Changes:
        """`ids` has those that the new orders were given."""
        orders = [
            shapes.OrderChange(
                action,
                ids.get(order.id) if action == "created" else order.id,
                order.version,
                order.portfolio,
                order.level,
                sent.line if sent else None,
                sent.id if sent and action == "created" else None,
                text,
            )
            for (action, order, sent), text in zip(self.steps, self.summaries, strict=True)
        ]
        count = Counter(step.action for step in self.steps)
        return shapes.Changes(
            count["created"], count["changed"], count["unchanged"], count["deleted"], orders, self.limits
        )


def basis_of(session: Session, member: str, counters: Mapping[str, int]) -> object:
    """Give a value that changes with the set-up and with the member's orders, and takes one look-up in an index."""
    versions = BidVersion.objects.filter(session=session, member=member).order_by("id")
    return counters.get(SETUP_CHANGES), versions.values_list("id", flat=True).last()


def make_plan(session: Session, trader: Caller, kind: Kind, sent: Sent[Any], *, replace: bool) -> Plan:
    places = queries.places_of(trader, session)
    rows = [*sent.orders, *sent.fragments]
    portfolios = {row.portfolio for row in rows} & places.keys()
    stored = {order.id: order for order in kind.load(session, portfolios)}
    occupied = {} if replace or kind is BLOCK else {(o.portfolio, o.level): o.id for o in stored.values()}
    steps, faults, left_out = [], [*sent.faults], {*sent.faulty_ids}
    for row in rows:
        if fault := _place_fault(places, row) or _id_fault(stored, occupied, row):
            faults.append(fault)
            left_out.add(row.id)
        else:
            steps.append(_step(row, stored.get(row.id), trader.code))
    named = {step.order.id: step.order for step in steps}
    others = {key: order for key, order in stored.items() if key not in named}
    kept = {} if replace else others
    if kind is BLOCK:
        lines = {step.order.id: step.sent.line for step in steps if step.sent}
        faults += families.faults(kept | named, lines, left_out=left_out)
        faults += _too_many([*kept.values(), *named.values()])

    limits = queries.quantity_limits(session, portfolios)
    beside = (BLOCK if kind is LINEAR else LINEAR).load(session, {portfolio for portfolio, _, _ in limits})
    before, after = (exposures([*beside, *orders.values()] if limits else []) for orders in (stored, kept))
    if limits:
        faults += _add_exposures(after, steps, {slot: max(v, before[slot]) for slot, (_, v) in limits.items()}, limits)
    faults += _too_much(session, trader.member, kind, stored.values(), [*kept.values(), *named.values()])
    if faults:
        raise Faults(faults)
    steps += [Step("deleted", order) for order in others.values() if replace]
    uses = [shapes.show_use(slot, *limit, after[slot]) for slot, limit in limits.items() if after[slot] != before[slot]]
    level_ids = {name: level.id for levels in places.values() for name, level in levels.items()}
    told = [summary(step.order) for step in steps], [*_warnings(session, steps, stored)]
    packed = {o.id: Packed(size_of(o), pack(o)) for action, o, _ in steps if action in ("created", "changed")}
    digest = sha256(encode([(step.action, step.order) for step in steps])).hexdigest()
    return Plan(steps, packed, digest, uses, level_ids, *told, basis_of(session, trader.member, read_head().counters))


def _warnings(session: Session, steps: list[Step], stored: dict[int, Any]) -> Iterator[str]:
    if (usual := session.auction.period_count) != len(
        session.minutes
    ) and session.period_minutes == session.auction.period_minutes:
        yield f"This session has {len(session.minutes)} periods, where its auction usually has {usual}."
    for action, order, _ in steps:
        if (
            action == "changed"
            and isinstance(order, Linear)
            and (lost := stored[order.id].curves.keys() - order.curves)
        ):
            yield f"The file replaces order {order.id} whole, so it loses its bid in {periods_text(lost)}."


def _place_fault(places: dict[str, dict[str, BiddingLevel]], row: SentLinear | SentBlock) -> Error | None:
    """Another member's portfolio is told as one that does not exist."""
    if row.portfolio not in places:
        choice = _choice(places, "You have none that is active in this auction; ask a Market Operator")
        return refusals.UNKNOWN_PORTFOLIO.at(row.line, "Portfolio", portfolio=quoted(row.portfolio), choice=choice)
    levels = places[row.portfolio]
    if row.level not in levels:
        slots = {"portfolio": row.portfolio, "level": quoted(row.level), "choice": _choice(levels, "")}
        return refusals.UNKNOWN_LEVEL.at(row.line, "BiddingLevel", **slots)
    type_ = "linear" if isinstance(row, SentLinear) else "C02" if row.parent else "C01"
    if not getattr(levels[row.level], TYPES[type_]):
        allowed = " and ".join(name for name, flag in TYPES.items() if getattr(levels[row.level], flag)) or "none"
        column = "BlockCode" if type_ == "C02" else "BiddingLevel"
        return refusals.TYPE_NOT_ALLOWED.at(row.line, column, level=row.level, type=type_, choice=f"It takes {allowed}")
    return None


def _choice(names: Collection[str], if_none: str) -> str:
    listed = ", ".join(list(names)[:MAX_CHOICES_NAMED]) + " or another" * (len(names) > MAX_CHOICES_NAMED)
    return f"Write {'one of ' * (len(names) > 1)}{listed}" if names else if_none


def _id_fault(
    stored: dict[int, Any], occupied: dict[tuple[str, str], int], row: SentLinear | SentBlock
) -> Error | None:
    place, is_block = {"portfolio": row.portfolio, "level": row.level}, isinstance(row, SentBlock)
    existing = occupied.get((row.portfolio, row.level))
    if existing and row.id != existing:
        return refusals.ORDER_EXISTS.at(row.line, "OrderId", order=existing, **place)
    if row.id is None or (is_block and row.id <= MAX_VIRTUAL_ID):
        return None
    old = stored.get(row.id)
    if old and (old.portfolio, old.level) == (row.portfolio, row.level):
        return None
    instead = f"write a virtual id from 1 to {MAX_VIRTUAL_ID}" if is_block else "leave OrderId blank"
    kind = "block" if is_block else "linear"
    return refusals.UNKNOWN_ORDER_ID.at(row.line, "OrderId", kind=kind, order=row.id, instead=instead, **place)


def _step(row: SentLinear | SentBlock, old: Linear | Block | None, user: str) -> Step:
    """An order that is sent as it stands keeps its version, so that an export uploads again unchanged."""
    key = row.id or -row.line
    new: Linear | Block
    if isinstance(row, SentLinear):
        new = Linear(key, row.portfolio, row.level, dict(sorted(row.curves.items())), user=user)
    else:
        new = Block(key, row.portfolio, row.level, row.parent, row.price, row.volumes, user=user)
    if old is None:
        return Step("created", new, row)
    if new._replace(version=old.version, user=old.user) == old:
        return Step("unchanged", old, row)
    return Step("changed", new._replace(version=old.version + 1), row)


def _too_many(blocks: list[Block]) -> Iterator[Error]:
    for portfolio, count in Counter(block.portfolio for block in blocks).items():
        if count > MAX_BLOCKS:
            yield refusals.TOO_MANY_BLOCKS.at(portfolio=portfolio, count=count, limit=MAX_BLOCKS)


def _too_much(session: Session, member: str, kind: Kind, old: Collection[Any], new: Collection[Any]) -> Iterator[Error]:
    """The file turns the orders `old` into `new`. A member that is over a limit already may do all but add to that."""
    own = kind.model.objects.filter(session=session, portfolio__in=Portfolio.objects.filter(member=member))
    stored = own.aggregate(orders=Count("id"), numbers=Sum("size", default=0))
    more_orders, more_numbers = len(new) - len(old), sum(map(size_of, new)) - sum(map(size_of, old))
    if kind is BLOCK and more_orders > 0 and (count := stored["orders"] + more_orders) > MAX_BLOCKS_OF_MEMBER:
        yield refusals.TOO_MUCH_BID.at(count=count, what="blocks", limit=MAX_BLOCKS_OF_MEMBER)
    elif more_numbers > 0 and (count := stored["numbers"] + more_numbers) > MAX_NUMBERS_OF_MEMBER:
        what = "volumes of blocks (one for each block and period)" if kind is BLOCK else "prices and volumes of curves"
        yield refusals.TOO_MUCH_BID.at(count=count, what=what, limit=MAX_NUMBERS_OF_MEMBER)


def _add_exposures(
    used: dict[Slot, Quantity],
    steps: list[Step],
    allowed: dict[Slot, Quantity],
    limits: dict[Slot, tuple[int, Quantity]],
) -> list[Error]:
    """Add the file's orders to `used`, and blame the row that takes a slot past what is allowed.

    That is the limit or, if one was lowered below the exposure, the exposure as it was.
    """
    blamed: dict[Slot, tuple[int, str]] = {}
    for _, order, sent in steps:
        for period, volume in volumes_of(order):
            slot = order.portfolio, order.level, period
            used[slot] += volume
            if slot not in blamed and used[slot] > allowed.get(slot, used[slot]):
                blamed[slot] = _cell(sent, period)
    faults = []
    for slot, (line, column) in blamed.items():
        needed, free, excess = map(quantity_text, (used[slot], limits[slot][1], used[slot] - allowed[slot]))
        where = dict(zip(("portfolio", "level", "period"), slot, strict=True))
        faults.append(refusals.QUANTITY_LIMIT.at(line, column, needed=needed, free=free, excess=excess, **where))
    return faults


def _cell(sent: SentLinear | SentBlock | None, period: int) -> tuple[int, str]:
    if isinstance(sent, SentLinear):
        points = sent.curves[period]
        return sent.lines[period], f"{1 if abs(points[0][1]) >= abs(points[-1][1]) else len(points)}V"
    assert sent
    return sent.line, str(period)
