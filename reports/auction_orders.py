"""Each version of an auction order that was entered, changed or deleted in a day."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from auctions.bids import Block, Linear, block_code
from auctions.history.queries import order_in
from auctions.models import BidVersion
from auctions.queries import find_session, portfolios_of
from base.clock import midnight
from base.sheets.writer import Cell
from base.units import price_text, quantity_text
from journal.memory import References
from members.directory import Caller
from members.models import Member
from members.roles import Right
from members.visibility import MemberSet
from reports.days import local_text
from reports.kind import ReportDefinition, Row

MAX_NUMBERS = 5_000_000
"""How many prices and volumes of one member a day's report spells out. It lists further versions without theirs."""
POINTS_IN_A_CELL = 1_000
"""A longer curve goes on in the next row, as a workbook's cell holds only 32,767 characters."""
VERSIONS_IN_MEMORY = 50
LEFT_OUT = "See the order's history"
NO_BID: list[Cell] = [None, None, None]


def _rows(references: References, day: date, members: MemberSet) -> Iterator[Row]:
    """Each row ends with its portfolio's key, which `_seen_by` takes off."""
    names, session_of, numbers = dict(Member.objects.values_list("code", "name")), cache(find_session), Counter[str]()
    within = {"at__gte": midnight(day), "at__lt": midnight(day + timedelta(days=1))}
    versions = BidVersion.objects.filter(members.condition(), **within).order_by("at", "id")
    for row in versions.iterator(VERSIONS_IN_MEMORY):
        session = session_of(row.session_id)
        heading: list[Cell] = [
            *(names[row.member_id], session.currency, session.id, session.title, row.portfolio, row.level),
            *(row.kind, str(row.order_id), row.version, row.action, local_text(row.at), row.actor, row.file),
            str(row.parent) if row.parent else None,
        ]
        numbers[row.member_id] += row.size
        is_too_much = row.size and numbers[row.member_id] > MAX_NUMBERS
        bids: Iterable[list[Cell]] = [[None, None, LEFT_OUT]] if is_too_much else _bids(order_in(row))
        code = block_code(row.parent, row.exclusive, row.loop) if row.kind == "block" and row.size else None
        group = row.exclusive or row.loop
        for bid in bids:
            yield row.member_id, [*heading, *bid, code, str(group) if group else None, row.portfolio_key]


def _bids(order: Linear | Block | None) -> Iterator[list[Cell]]:
    """Give the price, the period and the bid of each of a version's rows."""
    if isinstance(order, Linear):
        for period, points in order.curves.items():
            for first in range(0, len(points), POINTS_IN_A_CELL):
                part = points[first : first + POINTS_IN_A_CELL]
                yield [None, period, " ".join(f"({price_text(p)} {quantity_text(v)})" for p, v in part)]
    elif order:
        pairs = (f"({period} {quantity_text(volume)})" for period, volume in enumerate(order.volumes, 1) if volume)
        yield [Decimal(price_text(order.price)), None, " ".join(pairs)]
    else:
        yield NO_BID


def _seen_by(caller: Caller, rows: Iterable[Row]) -> Iterator[Row]:
    """A trader gets the rows of the portfolios that it has a right to now."""
    keys = set(portfolios_of(caller).values_list("key", flat=True))
    return ((member, cells[:-1]) for member, cells in rows if not caller.member or cells[-1] in keys)


AUCTION_ORDERS = ReportDefinition(
    name="auction-orders",
    title="auction order report",
    about="Every version of an auction order that was entered, changed or deleted in the day. "
    "Made when the day has ended.",
    right=Right.READ_ORDERS,
    columns=(
        "member_name",
        "currency",
        "session_id",
        "session",
        "portfolio",
        "bidding_level",
        "kind",
        "order_id",
        "order_version",
        "action",
        "at",
        "actor",
        "file",
        "parent",
        "price",
        "period",
        "bid",
        "block_code",
        "group",
    ),
    rows=_rows,
    seen_by=_seen_by,
    looks_back=True,
)
