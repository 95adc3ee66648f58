"""A member's current limit, broken down to each order and trade."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import INVALID_FIELD
from base.services import service
from base.units import Cash
from base.wire import whole_number
from journal.journal import Journal
from journal.memory import References
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.roles import Right
from risk import queries
from risk.cash_warnings import CashWarnings
from risk.policy import RiskPolicy
from risk.queries import Key
from trading import explanation, explanation_file
from trading.explanation import KINDS, Kind
from webgui import cells
from webgui.cash import parts
from webgui.cells import Button, address, exact_cash

PAGE_LINES = 50
MAY_OPEN = {"order": Right.READ_ORDERS, "trade": Right.READ_TRADES, "credit": Right.READ_TRADES}


@page(Right.READ_CASH)
def member_page(request: HttpRequest, caller: Caller, code: str) -> HttpResponse:
    journal = service(Journal)
    if "export" in request.GET:
        return _download(request, caller, code)
    with journal.reading() as references:
        key, context = parts.account_page(request, caller, references, code)
        if key:
            policy, held = references[RiskPolicy], queries.balance(key)
            percent, credited = references[CashWarnings].percent.get(code), explanation.credited(references, key)
            totals = {"order": held.orders, "trade": held.trades - credited, "credit": credited}
            decimals = cells.decimals_for([held.orders, held.trades])
            products = [product for product in references[Listing].offered if product.currency == key[1]]
            context |= {
                "policy": policy,
                "sum": {n: exact_cash(getattr(held, n), decimals) for n in ("initial", "orders", "trades", "current")},
                "applied": queries.timeline(policy, key, now=journal.clock.now())[0].limits,
                "mark": parts.mark(held, percent),
                "used": parts.share_text(parts.per_mille_used(held)),
                "warning_percent": percent,
                "unchecked": [product.name for product in products if not product.cash_limit_enabled],
                "tables": [
                    _table(request, caller, references, key, kind, totals[kind])
                    for kind in KINDS
                    if kind != "credit" or credited
                ],
            }
    if caller.may(Right.TRADE):
        context["buttons"].append(Button("Set the warning", address("cash-warning")))
    is_panel = "HX-Request" in request.headers
    return render(request, "cash/explanation_panel.html" if is_panel else "cash/explanation.html", context)


def _download(request: HttpRequest, caller: Caller, code: str) -> HttpResponse:
    journal, asked = service(Journal), request.GET["export"]
    key, _ = parts.account_page(request, caller, journal.references, code)
    if asked not in ("csv", "xlsx"):
        raise INVALID_FIELD(field="export", cause="must be csv or xlsx")
    if key is None:
        raise INVALID_FIELD(field="currency", cause="must be one in which a product is traded")
    return explanation_file.download(journal, key, "csv" if asked == "csv" else "xlsx")


def _table(
    request: HttpRequest, caller: Caller, references: References, key: Key, kind: Kind, total: Cash
) -> dict[str, Any]:
    cursors = {f"{name}s_below": whole_number(request.GET.get(f"{name}s_below", "")) for name in KINDS}
    own = f"{kind}s_below"

    def starting(below: int | None) -> str:
        return address("cash-member", key[0], currency=key[1], **cursors | {own: below}) + f"#{kind}s"

    found = explanation.lines(references, key, kind, limit=PAGE_LINES + 1, below=cursors[own])
    lines, has_older = found[:PAGE_LINES], len(found) > PAGE_LINES
    here = sum(line.value for line in lines)
    decimals = cells.decimals_for([total, *(line.value for line in lines)])
    may_open = caller.may(MAY_OPEN[kind])
    return {
        "kind": kind,
        "rows": [
            (
                cells.link("orders" if kind == "order" else "trades", line.id) if may_open else line.id,
                line,
                exact_cash(line.value, decimals),
            )
            for line in lines
        ],
        "is_paged": has_older or bool(cursors[own]),
        "here": exact_cash(here, decimals),
        "elsewhere": exact_cash(total - here, decimals),
        "total": exact_cash(total, decimals),
        "newest": cursors[own] and starting(None),
        "older": has_older and starting(lines[-1].place),
    }
