"""One order and its versions: a linear one's curves as charts, and a block's family as a tree, or its group."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from auctions import families, queries
from auctions.bids import Block, Linear
from auctions.history.queries import order_in, versions_of
from auctions.kinds import BidKind
from auctions.models import BidVersion, Session
from auctions.summaries import summary
from base.wire import whole_number
from journal.database import snapshot
from members.directory import Caller
from members.roles import Right
from webgui.auctions import chart, parts
from webgui.auctions.history import History
from webgui.common.cells import Button

DELETED = BidVersion.Action.DELETED
VERSIONS_SHOWN = 20


@parts.page_for_each_kind("<int:order_id>/", Right.READ_ORDERS, "order")
def order_page(request: HttpRequest, caller: Caller, session_id: int, order_id: int, kind: BidKind) -> HttpResponse:
    """Show the version that the query names, or else the last one. The order may have been deleted."""
    with snapshot():
        session = queries.find_session(session_id)
        versions, history = versions_of(caller, session, kind, order_id).order_by("-id"), History(session, kind)
        latest = history.fetch(versions[: VERSIONS_SHOWN + 1])
        last = latest[0] if latest else None
        asked = versions.filter(version=whole_number(str(request.GET.get("version"))) or 0)
        row = (asked if asked.exists() else versions).exclude(action=DELETED).first() or last
        stored = kind.load(session, ids=[order_id]) if row == last else []
        order = stored[0] if stored else row and order_in(row)
        relatives = kind.load(session, [order.portfolio]) if stored and isinstance(order, Block) else []
    may_delete = bool(stored) and stored[0].portfolio in parts.deletable(caller, session)
    context = {
        "session": session,
        "order": order or row,
        "title": f"{kind.name.capitalize()} order {order_id}",
        "crumbs": parts.crumbs(session, kind) if parts.may_open(caller, session, kind) else parts.crumbs(),
        "screen_url": parts.url(session, kind),
        "buttons": [Button("Delete", parts.url(session, kind, "delete", order_id), "btn-outline-danger")] * may_delete,
        "is_deleted": last and last.action == DELETED,
        "later_version": last.version if last and row and last.version > row.version else None,
        "versions": history.table(caller, latest[:VERSIONS_SHOWN]),
        "all_versions_url": parts.url(session, kind, "history", order=order_id) * (len(latest) > VERSIONS_SHOWN),
    }
    if isinstance(order, Linear):
        return render(request, "auctions/curve.html", context | _curve(session, order, str(request.GET.get("period"))))
    if isinstance(order, Block):
        volume_text = parts.volume_format(session)
        context |= {
            "family": _family({block.id: block for block in relatives}, order) if relatives else [],
            "volumes": [(period, volume_text(volume)) for period, volume in enumerate(order.volumes, 1) if volume],
        }
    return render(request, "auctions/family.html" if order else "auctions/order.html", context)


def _curve(session: Session, order: Linear, asked: str) -> dict[str, Any]:
    periods = sorted(order.curves)
    period = next((number for number in periods if number == whole_number(asked)), periods[0])
    start, end = (parts.local_minute(session, instant) for instant in session.periods[period - 1])
    price_text, volume_text = parts.price_format(session), parts.volume_format(session)
    return {
        "periods": periods,
        "period": period,
        "delivery": f"{start} to {end}",
        "points": [(price_text(price), volume_text(volume)) for price, volume in order.curves[period]],
        "chart": chart.svg(order.curves[period], session.terms, currency=session.currency),
    }


def _family(blocks: dict[int, Block], root: Block) -> list[dict[str, Any]]:
    """Each block with the lists that it opens or closes, as the template cannot recurse."""
    if root.group:
        return [{"block": block, "summary": summary(block)} for block in blocks.values() if block.group == root.group]
    while root.parent:
        root = blocks[root.parent]
    tree = [(0, root), *((depth + 1, block) for depth, block in families.in_tree_order(blocks.values(), below=root.id))]
    following = [*(depth for depth, _ in tree[1:]), 0]
    return [
        {"block": block, "summary": summary(block), "has_children": after > depth, "closes": range(depth - after)}
        for (depth, block), after in zip(tree, following, strict=True)
    ]
