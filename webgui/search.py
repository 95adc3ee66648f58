"""One search across members, users, orders, trades, areas and interconnectors, as far as the role may see them."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render

from base.wire import whole_number
from members.directory import Caller
from members.roles import Right
from webgui.clearinghouse.accounts import CLEARING_SCREENS
from webgui.clearinghouse.nominations import areas_table
from webgui.common.cells import address
from webgui.common.filters import MAX_SEARCH_CHARACTERS
from webgui.common.lists import ListPage
from webgui.common.routes import page_at
from webgui.reference.screens import SCREENS
from webgui.trading.orders import ORDERS, called
from webgui.trading.trades import TRADES

MAX_SHOWN = 10
_PUBLIC = (Right.READ_MARKET, Right.READ_NETWORK)


@page_at("search/", Right.USE_ACCOUNT, name="search")
def search(request: HttpRequest, caller: Caller) -> HttpResponse:
    wanted = request.GET.get("q", "").replace("\0", "").strip()[:MAX_SEARCH_CHARACTERS]
    sections = []
    for listed, rows, all_url in _candidates(caller, wanted) if wanted else ():
        if caller.may(listed.right) and (found := listed.fetch(rows[: MAX_SHOWN + 1])):
            more = all_url if len(found) > MAX_SHOWN else ""
            sections.append({"title": listed.title, "more": more, **listed.table(caller, found[:MAX_SHOWN])})
    if wanted and caller.areas and (own := areas_table(caller, wanted, at_most=MAX_SHOWN)):
        sections.append(own)
    return render(request, "search.html", {"wanted": wanted, "sections": sections})


def _candidates(caller: Caller, wanted: str) -> Iterator[tuple[ListPage, QuerySet[Any], str]]:
    """Each list, what it has of the text, and where to see all of that. Orders and trades are asked by index only."""
    number = whole_number(wanted.removeprefix("#")) or 0
    everything, asked = QueryDict(), QueryDict(mutable=True)
    asked["q"] = wanted
    orders = ORDERS.rows(caller, everything)
    named = orders.model.objects.filter(Q(id=number) | Q(m7_id=number) | called(wanted)).values("id")
    yield ORDERS, orders.filter(id__in=named).order_by("-id"), address("orders", client_order_id=wanted)
    yield TRADES, TRADES.rows(caller, everything).filter(id=number), ""
    for screen in sorted([*SCREENS, *CLEARING_SCREENS], key=lambda screen: screen.right in _PUBLIC):
        yield screen, screen.filtered(caller, asked)[1].order_by(screen.default_sort), address(screen.name, q=wanted)
