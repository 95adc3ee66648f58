"""One order: a linear one's curves as charts, and a block's family as a tree."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from auctions import families, queries, refusals
from auctions.bids import Block, Linear
from auctions.kinds import LINEAR, Kind
from auctions.models import Session
from auctions.summaries import summary
from base.wire import whole_number
from journal.database import snapshot
from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui.auctions import chart, parts
from webgui.cells import Button


@page(Right.READ_ORDERS)
def order_page(request: HttpRequest, caller: Caller, session_id: int, order_id: int, kind: Kind) -> HttpResponse:
    session = parts.opened(caller, session_id, kind)
    with snapshot():
        rows = kind.model.objects.filter(session=session, id=order_id, portfolio__in=queries.portfolios_of(caller))
        orders = {order.id: order for order in kind.load(session, list(rows.values_list("portfolio", flat=True)))}
    if not (order := orders.get(order_id)):
        raise refusals.UNKNOWN_ORDER(kind=kind.name, order=order_id, do="see")
    may_delete = order.portfolio in parts.deletable(caller, session)
    context = {
        "session": session,
        "order": order,
        "title": f"{kind.name.capitalize()} order {order.id}",
        "crumbs": parts.crumbs(session, kind),
        "screen_url": parts.url(session, kind),
        "buttons": [Button("Delete", parts.url(session, kind, "delete", order.id), "btn-outline-danger")] * may_delete,
    }
    if kind is LINEAR:
        return render(request, "auctions/curve.html", context | _curve(session, order, str(request.GET.get("period"))))
    return render(request, "auctions/family.html", context | {"family": _family(orders, order)})


def _curve(session: Session, order: Linear, asked: str) -> dict[str, Any]:
    periods = sorted(order.curves)
    period = next((number for number in periods if number == whole_number(asked)), periods[0])
    start, end = (parts.local_minute(session, instant) for instant in session.periods[period - 1])
    return {
        "periods": periods,
        "period": period,
        "delivery": f"{start} to {end}",
        "points": order.curves[period],
        "chart": chart.svg(order.curves[period], session.terms, currency=session.currency),
    }


def _family(blocks: dict[int, Block], root: Block) -> list[dict[str, Any]]:
    """Each block with the lists that it opens or closes, as the template cannot recurse."""
    while root.parent:
        root = blocks[root.parent]
    tree = [(0, root), *((depth + 1, block) for depth, block in families.in_tree_order(blocks.values(), below=root.id))]
    following = [*(depth for depth, _ in tree[1:]), 0]
    return [
        {"block": block, "summary": summary(block), "has_children": after > depth, "closes": range(depth - after)}
        for (depth, block), after in zip(tree, following, strict=True)
    ]
