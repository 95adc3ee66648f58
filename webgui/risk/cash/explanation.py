"""This page breaks a member's current limit down to each order, bid, trade and execution."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from base.errors import INVALID_FIELD
from base.units import Cash
from base.wire import whole_number
from journal.memory import References
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from risk import queries
from risk.cash_warnings import CashWarnings
from risk.policy import RiskPolicy
from risk.queries import Key
from trading.explanations import explanation, explanation_file
from trading.explanations.explanation import KINDS, AnyLine, BidLine, ExecutionLine, Kind
from webgui.common import cells
from webgui.common.cells import Button, address
from webgui.common.routes import page_at
from webgui.risk.cash import parts

PAGE_LINES = 50
ALWAYS_SHOWN = ("order", "trade")
TITLES = {
    "order": "Active orders",
    "bid": "Auction bids",
    "trade": "Trades since the last reset",
    "execution": "Auction executions since the last reset",
    "credit": "Earlier trades that were recalled or cancelled since",
}


@page_at("cash/members/<str:code>/", Right.READ_CASH, name="cash-member")
def member_page(request: PageRequest, caller: Caller, code: str) -> HttpResponse:
    if "export" in request.GET:
        return _download(request, caller, code)
    with request.journal.reading() as references:
        key, context = parts.account_page(request, caller, references, code)
        if key:
            policy, held = references[RiskPolicy], queries.balance(key)
            percent, totals = references[CashWarnings].percent.get(code), explanation.totals(references, key, held)
            tables = [_table(request, caller, references, key, kind, totals[kind]) for kind in KINDS]
            products = [product for product in references[Listing].offered if product.currency == key[1]]
            context |= {
                "policy": policy,
                "sum": {"initial": held.initial, "current": held.current},
                "applied": queries.timeline(policy, key, now=request.now)[0].limits,
                "mark": parts.mark(held, percent),
                "used": parts.share_text(parts.per_mille_used(held)),
                "warning_percent": percent,
                "unchecked": [product.name for product in products if not product.cash_limit_enabled],
                "tables": [t for t in tables if t["kind"] in ALWAYS_SHOWN or t["rows"] or t["is_paged"]],
            }
    if caller.may(Right.TRADE):
        context["buttons"].append(Button("Set the warning", address("cash-warning", currency=context["currency"])))
    is_panel = "HX-Request" in request.headers
    return render(request, "risk/cash/explanation_panel.html" if is_panel else "risk/cash/explanation.html", context)


def _download(request: PageRequest, caller: Caller, code: str) -> HttpResponse:
    asked = request.GET["export"]
    key, _ = parts.account_page(request, caller, request.references, code)
    if asked not in ("csv", "xlsx"):
        raise INVALID_FIELD(field="export", cause="must be csv or xlsx")
    if key is None:
        raise INVALID_FIELD(field="currency", cause="must be one in which a product is traded")
    return explanation_file.download(request.journal, key, "csv" if asked == "csv" else "xlsx")


def _number(caller: Caller, line: AnyLine) -> object:
    """Give a line's number, which leads to its page if the caller may read that kind."""
    if isinstance(line, ExecutionLine):
        url = address("auction-results", line.session.id, level=line.charged.level, period=line.charged.period)
        return cells.anchor(url, str(line.charged.period))
    if not caller.may(Right.READ_ORDERS if line.kind in ("order", "bid") else Right.READ_TRADES):
        return line.id
    if isinstance(line, BidLine):
        return cells.anchor(address(f"auction-{line.bid_kind}-order", line.session.id, line.id), str(line.id))
    return cells.link("orders" if line.kind == "order" else "trades", line.id)


def _table(
    request: PageRequest, caller: Caller, references: References, key: Key, kind: Kind, total: Cash
) -> dict[str, Any]:
    cursors = {f"{name}s_below": whole_number(request.GET.get(f"{name}s_below", "")) for name in KINDS}
    own = f"{kind}s_below"

    def starting(below: int | None) -> str:
        return address("cash-member", key[0], currency=key[1], **cursors | {own: below}) + f"#{kind}s"

    found = explanation.lines(references, key, kind, limit=PAGE_LINES + 1, below=cursors[own])
    lines, has_older = found[:PAGE_LINES], len(found) > PAGE_LINES
    here = sum(line.value for line in lines)
    return {
        "kind": kind,
        "title": TITLES[kind],
        "rows": [(_number(caller, line), line) for line in lines],
        "is_paged": has_older or bool(cursors[own]),
        "here": here,
        "elsewhere": total - here,
        "total": total,
        "newest": cursors[own] and starting(None),
        "older": has_older and starting(lines[-1].place),
    }
