"""These pages show a month's statements, one statement for print, and the trades behind one of its lines."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import Any

from django import forms
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_safe
from msgspec.structs import replace

from base.clock import TICK, trading_day
from base.current_request import hand_over
from base.wire import parse_query
from clearinghouse.statements import files, line_trades, months, queries, refusals
from clearinghouse.statements.drafting import MONTHLY_FEE
from clearinghouse.statements.queries import Found, Wanted
from clearinghouse.statements.schemas import Statement, StatementLine, StatementParty, StatementTrade
from journal.journal import read_head
from members.access import PageRequest
from members.directory import Caller
from members.models import Member
from members.roles import Right
from webgui.common import cells
from webgui.common.cells import Button, address
from webgui.common.fields import choice, line
from webgui.common.lists import Column, ListPage, MemoryRows
from webgui.common.routes import list_at, page_at

STATEMENT = "statements/<str:month>/<str:member>/<str:currency>/"
TRADES_ON_A_PAGE = 200
FIGURES = {"bought_mwh": "Bought, MWh", "sold_mwh": "Sold, MWh", "energy": "Energy", "fees": "Fees", "total": "Total"}
CODES = {"vat_number": "VAT number", "iban": "IBAN", "eic": "EIC", "lei": "LEI", "acer_code": "ACER code", "mic": "MIC"}


def _grouped(text: str | None) -> str:
    """Group an exact figure. Nothing is rounded, so that a printed statement adds up."""
    return "" if text is None else f"{Decimal(text):,f}"


def _aligner(figures: Iterable[str]) -> Callable[[str], str]:
    """Give a function that groups one of these figures, and pads it so that their decimal points line up."""

    def places(text: str) -> int:
        return len(text.partition(".")[2])

    most = max(map(places, figures), default=0)
    return lambda text: _grouped(text) + "\N{FIGURE SPACE}" * (most - places(text))


def _aligned(rows: list[Any], names: Iterable[str]) -> list[Any]:
    """Give copies of these rows, in which each named figure is grouped and lines up with those of the other rows."""
    columns = {name: _aligner(getattr(row, name) for row in rows) for name in names}
    return [replace(row, **{name: shown(getattr(row, name)) for name, shown in columns.items()}) for row in rows]


def _address_of(statement: Statement) -> str:
    return address("statement", statement.month, statement.member, statement.currency)


def _file_buttons(**chosen: object) -> list[Button]:
    return [Button(kind.upper(), address("statements-file", **chosen, type=kind)) for kind in ("csv", "xlsx")]


def _state(statement: Statement) -> object:
    return cells.severity_badge(*(("warning", "Provisional") if statement.is_provisional else ("good", "Issued")))


class MonthForm(forms.Form):
    """This form holds the list's filters, and also the month's totals, which are read together with the rows."""

    month = choice("Month", required=False)
    member = choice("Member", required=False)
    currency = line("Currency", required=False, maxlength="3")
    totals: list[list[object]] = []


@list_at("statements/", menu=("After the trade", 20, "Statements"))
class Statements(ListPage):
    name = "statements"
    title = "Statements"
    right = Right.READ_CASH
    default_sort = "member"
    live = ""  # A provisional month is too much work to read again at every trade.
    template = "clearinghouse/statements.html"
    empty = "Each member has a statement for each month and currency."

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, Any]:
        if "export" in asked:
            hand_over()
        form, now, sees_all = MonthForm(asked), self.now, caller.visible.is_all
        fields: Any = form.fields
        fields["month"].choices = [(month, months.in_words(month)) for month in months.months_until(now)]
        fields["month"].error_messages["invalid_choice"] = "That month has no statements."
        if sees_all:
            codes = sorted(Member.objects.values_list("code", flat=True))
            fields["member"].choices = [("", "All"), *zip(codes, codes, strict=True)]
        else:
            del fields["member"]
        found = Found([], [])
        if form.is_valid():
            chosen = form.cleaned_data
            members, currency = caller.visible.narrowed(chosen.get("member")), chosen["currency"].upper() or None
            wanted = Wanted(members, currency, with_lines=False, with_totals=sees_all)
            found = queries.statements(queries.month_asked_for(chosen["month"], now), wanted, now)
        form.totals = [
            [each.currency, each.statements, each.energy, each.fees, each.rounding, each.total, each.congestion_income]
            for each in _aligned(found.totals, ("energy", "fees", "rounding", "total", "congestion_income"))
        ]
        keys = {name: attrgetter(name) for name in ("member", "currency")} | {name: _figure(name) for name in FIGURES}
        return form, MemoryRows(found.statements, keys)

    def columns(self, caller: Caller) -> list[Column]:
        def figure(name: str, label: str) -> Column:
            return Column(name, label, attrgetter(name), _figure(name), name, "num")

        return [
            Column("number", "Statement", lambda row: cells.anchor(_address_of(row), row.number), style="key"),
            Column("exchange", "", value=partial(files.exchange_name, is_sandbox=read_head().is_sandbox)),
            Column("month", ""),
            Column("member", "Member", sort="member"),
            Column("member_name", "Name", value=lambda row: row.recipient.name, style="clip"),
            Column("currency", "Currency", sort="currency"),
            *(figure(name, label) for name, label in FIGURES.items()),
            Column("is_provisional", "State", _state),
        ]

    def table(self, caller: Caller, rows: list[Any]) -> dict[str, Any]:
        return super().table(caller, _aligned(rows, FIGURES))

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        member = asked.get("member") if caller.visible.is_all else None
        offered = _file_buttons(
            month=asked.get("month"), member=member, currency=str(asked.get("currency", "")).upper()
        )
        last_month = [] if asked.get("month") else months.months_until(self.now)[1:2]
        return [
            *(Button(f"Show {months.in_words(month)}", address("statements", month=month)) for month in last_month),
            *(Button(f"All lines as {button.label}", button.url) for button in offered),
        ]


def _figure(name: str) -> Callable[[Statement], Any]:
    return lambda row: Decimal(getattr(row, name))


@page_at("statements/file/", Right.READ_CASH, name="statements-file", wrapper=require_safe)
def file(request: PageRequest, caller: Caller) -> HttpResponse:
    return files.download(caller, parse_query(request.GET.dict(), files.StatementFileQuery), request.now)


@page_at(STATEMENT, Right.READ_CASH, name="statement", wrapper=require_safe)
def statement(request: PageRequest, caller: Caller, month: str, member: str, currency: str) -> HttpResponse:
    found, span = queries.find(caller, month, member, currency, request.now), months.span_of(month)
    aligned = _aligner([found.total, *(each.amount for each in found.lines)])
    energy = [_row(found, each, aligned) for each in found.lines if each.kind in ("bought", "sold")]
    fees = [_row(found, each, aligned) for each in found.lines if each.kind not in ("bought", "sold")]
    context = {
        "title": f"Statement {found.number}",
        "crumbs": _crumbs(month),
        "statement": found,
        "month": months.in_words(month),
        "days": f"{trading_day(span.start)} to {trading_day(span.end - TICK)}",
        "now": request.now,
        "parties": [
            ("From", found.issuer, _codes(found.issuer)),
            (f"To member {member}", found.recipient, _codes(found.recipient)),
        ],
        "sections": [("Energy", energy, aligned(found.energy)), ("Fees", fees, aligned(found.fees))],
        "rounding": aligned(found.rounding),
        "total": aligned(found.total),
        "due": _grouped(found.total.removeprefix("-")) if Decimal(found.total) else None,
        "pays": found.total.startswith("-"),
        "buttons": _file_buttons(month=month, member=member, currency=currency),
    }
    return render(request, "clearinghouse/statement.html", context)


@page_at(f"{STATEMENT}lines/<str:line_id>/", Right.READ_TRADES, name="statement-line", wrapper=require_safe)
def trades(request: PageRequest, caller: Caller, month: str, member: str, currency: str, line_id: str) -> HttpResponse:
    found, cursor = queries.find(caller, month, member, currency, request.now), request.GET.get("cursor", "")
    if not (chosen := next((each for each in found.lines if each.id == line_id), None)):
        raise refusals.UNKNOWN_LINE()
    where = line_trades.LineAddress(month, member, currency, line_id)
    page = line_trades.page(caller, where, cursor=cursor, size=TRADES_ON_A_PAGE, now=request.now)
    columns = []
    for name in ("mwh", "amount"):
        figures = [getattr(each, name) for each in page.trades]
        figures += [f"{sum(map(Decimal, figures), Decimal()):f}", getattr(chosen, name) or "0"]
        columns.append(map(_aligner(figures), figures))
    *shares, page_sums, line_sums = zip(*columns, strict=True)
    listed = _aligned(page.trades, ("quantity", "price"))
    context = {
        "title": chosen.description,
        "crumbs": [*_crumbs(month), (found.number, _address_of(found))],
        "statement": found,
        "line": _row(found, chosen),
        "is_auction": bool(chosen.auction),
        "rows": [(each, *_links(each), *share) for each, share in zip(listed, shares, strict=True)],
        "page_sums": page_sums,
        "line_sums": line_sums,
        "is_first": not cursor,
        "next_cursor": page.next_cursor,
    }
    return render(request, "clearinghouse/statement_line.html", context)


def _crumbs(month: str) -> list[tuple[str, str]]:
    return [(f"Statements of {months.in_words(month)}", address("statements", month=month))]


def _codes(party: StatementParty) -> list[tuple[str, str]]:
    return [(label, getattr(party, name)) for name, label in CODES.items() if getattr(party, name)]


def _row(statement: Statement, line: StatementLine, shown: Callable[[str], str] = _grouped) -> dict[str, object]:
    has_trades = line.kind != MONTHLY_FEE
    return {
        "description": line.description,
        "url": f"{_address_of(statement)}lines/{line.id}/" if has_trades else None,
        "trades": f"{line.trades:,}" if has_trades else "",
        **{name: _grouped(getattr(line, name)) for name in ("mwh", "rate")},
        "amount": shown(line.amount),
    }


def _links(trade: StatementTrade) -> tuple[object, object]:
    """Give the link to a trade or to a session's results, and the words for what was traded."""
    if trade.trade:
        return cells.link("trades", trade.trade), trade.contract
    what = ", ".join(filter(None, (trade.portfolio, trade.bidding_level, f"period {trade.period}")))
    return cells.anchor(address("auction-results", trade.auction_session), trade.auction_session), what
