"""A member's own executions in the auctions that were published in a day."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

import msgspec

from auctions.models import Result
from auctions.queries import portfolios_of
from auctions.results.payments import Execution
from base.sheets.writer import Cell
from base.units import cash_text, price_text, quantity_text
from journal.memory import References
from members.directory import Caller
from members.models import Member
from members.roles import Right
from members.visibility import MemberSet
from reports.days import Day, local_text
from reports.kind import ReportDefinition, Row

COLUMNS = (
    *("member_name", "currency", "session_id", "session", "published_at", "commodity"),
    *("portfolio", "balancing_group", "bidding_level", "area", "period", "delivery_start", "delivery_end", "price"),
    *("bought_mw", "sold_mw", "bought_mwh", "sold_mwh", "bought_amount", "sold_amount", "net_receivable"),
)
PORTFOLIO = COLUMNS.index("portfolio")


def _rows(references: References, day: date, members: MemberSet) -> Iterator[Row]:
    span, names = Day.of(day), dict(Member.objects.values_list("code", "name"))
    results = Result.objects.filter(published_at__gte=span.start, published_at__lt=span.end)
    results = results.select_related("session__auction").defer("outcome", "curves")
    for result in results.order_by("published_at", "session").iterator(1):
        session = result.session
        heading: list[Cell] = [session.currency, session.id, session.title, local_text(result.published_at)]
        periods = [(local_text(start), local_text(end)) for start, end in session.periods]
        for each in msgspec.json.decode(result.executions, type=list[Execution]):
            if (member := result.members[each.portfolio]) not in members:
                continue
            place = each.portfolio, result.groups.get(each.portfolio), each.level, result.areas.get(each.level)
            volumes = map(quantity_text, (each.bought, each.sold, each.bought_energy, each.sold_energy))
            amounts = map(cash_text, (each.bought_amount, each.sold_amount, each.payment))
            figures = map(Decimal, (price_text(each.price), *volumes, *amounts))
            delivery = each.period, *periods[each.period - 1]
            yield member, [names[member], *heading, result.commodity, *place, *delivery, *figures]


def _seen_by(caller: Caller, rows: Iterable[Row]) -> Iterator[Row]:
    """A trader gets the rows of the portfolios that it has a right to now. One that has traded keeps its name."""
    names = set(portfolios_of(caller).values_list("name", flat=True))
    return ((member, cells) for member, cells in rows if not caller.member or cells[PORTFOLIO] in names)


AUCTION_EXECUTIONS = ReportDefinition(
    name="auction-executions",
    title="auction execution report",
    about="What each portfolio bought and sold in each period of the auctions that were published in the day. "
    "Made when the day has ended.",
    right=Right.READ_TRADES,
    columns=COLUMNS,
    rows=_rows,
    seen_by=_seen_by,
    looks_back=True,
)
