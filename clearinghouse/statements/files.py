"""This module writes statements as a spreadsheet, with a row for each line and one for each statement's rounding."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.http import HttpResponse
from django.utils import timezone

from base import transfers
from base.current_request import hand_over
from base.sheets import writer
from base.wire import Label
from clearinghouse.statements import queries
from clearinghouse.statements.schemas import Statement
from journal.journal import read_head
from members.directory import Caller
from messages.refusals import EXPORT_TOO_LARGE

MAX_ROWS = 50_000
SANDBOX = "SANDBOX"
HEADER = (
    *("statement", "exchange", "month", "member", "member_name", "currency", "is_provisional", "issued_at"),
    *("line", "kind", "description", "product", "auction", "corrects", "trades", "mwh", "rate", "amount"),
    "statement_total",
)


class StatementFileQuery(transfers.ExportQuery):
    month: Label | None = None
    member: Label | None = None
    currency: Label | None = None


def download(caller: Caller, query: StatementFileQuery, now: datetime) -> HttpResponse:
    hand_over()
    month, members = queries.month_asked_for(query.month, now), queries.members_asked_for(caller, query.member)
    found = queries.statements(month, queries.Wanted(members, query.currency), now).statements
    if sum(len(statement.lines) + 1 for statement in found) > MAX_ROWS:
        raise EXPORT_TOO_LARGE(limit=MAX_ROWS)
    name = f"statement_{found[0].number}" if len(found) == 1 else f"statements_{month}"
    name += "_provisional" if found and found[0].is_provisional else ""
    is_sandbox = read_head().is_sandbox
    name += "_sandbox" if is_sandbox else ""
    rows = (row for statement in found for row in _rows(statement, exchange_name(statement, is_sandbox=is_sandbox)))
    return transfers.download(name, query.type, writer.write(query.type, HEADER, rows))


def exchange_name(statement: Statement, *, is_sandbox: bool) -> str:
    """A file has no banner, so each row of a sandbox's says where it is from, whatever that exchange is called."""
    name = statement.issuer.name
    return f"{SANDBOX} {name}" if is_sandbox and not name.startswith(SANDBOX) else name


def _rows(s: Statement, exchange: str) -> Iterator[list[writer.Cell]]:
    issued_at = timezone.localtime(s.issued_at).isoformat(timespec="seconds") if s.issued_at else None
    head = s.number, exchange, s.month, s.member, s.recipient.name, s.currency, s.is_provisional, issued_at
    for line in s.lines:
        words = line.id, line.kind, line.description, line.product, line.auction, line.corrects
        figures = (None if text is None else Decimal(text) for text in (line.mwh, line.rate, line.amount, s.total))
        yield [*head, *words, line.trades, *figures]
    yield [*head, None, "rounding", "Rounding to the cent", *[None] * 6, Decimal(s.rounding), Decimal(s.total)]
