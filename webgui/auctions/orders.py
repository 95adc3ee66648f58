"""Linear and Block Order Management: a session's orders in the columns of their file."""

from functools import cache, partial
from typing import Any, NamedTuple, cast
from zoneinfo import ZoneInfo, available_timezones

from django import forms
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.safestring import SafeString

from auctions import downloads, queries
from auctions.bids import Block, Points
from auctions.kinds import LINEAR, BidKind
from auctions.models import Session
from auctions.summaries import summary
from base.errors import INVALID_FIELD
from base.sheets.writer import CONTENT_TYPES
from base.transfers import Format
from base.wire import whole_number
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions import parts
from webgui.auctions.grids import Grid, drop_down, sortable
from webgui.common.cells import Button, address, anchor, buttons
from webgui.common.lists import Column

MAX_VALUE_COLUMNS = 100
"""More are paged: fifty curves of a thousand points would stall a browser."""
_zones = cache(available_timezones)


class CurveRow(NamedTuple):
    id: int
    portfolio: str
    level: str
    version: int
    user: str
    period: int
    points: Points


class Orders(Grid):
    template = "auctions/orders.html"
    default_sort = "id"
    live = "auction_orders auction_session auction_setup"
    filters = ("portfolio", "level")
    """Just those that Delete All can follow."""

    def __init__(self, caller: Caller, session: Session, kind: BidKind, asked: QueryDict) -> None:
        self.session, self.kind, self.title = session, kind, parts.title_of(kind)
        self.empty = f"This session has no {kind.name} orders{' of your portfolios' * bool(caller.member)}."
        self.deletable = parts.deletable(caller, session)
        self.found = kind.load(session, queries.portfolios_of(caller))
        width, step = len(session.minutes), MAX_VALUE_COLUMNS
        if kind is LINEAR:
            self.found = [
                CurveRow(o.id, o.portfolio, o.level, o.version, o.user, *curve)
                for o in self.found
                for curve in sorted(o.curves.items())
            ]
            width, step = max((len(row.points) for row in self.found), default=1), step // 2
        self.spans = {first: range(first, min(first + step, width + 1)) for first in range(1, width + 1, step)}
        self.span = self.spans.get(whole_number(str(asked.get("columns"))) or 1, self.spans[1])

    def more_fields(self) -> dict[str, forms.Field]:
        choices = [(first if first > 1 else "", f"{first:,} to {span[-1]:,}") for first, span in self.spans.items()]
        return {"columns": drop_down("Points" if self.kind is LINEAR else "Periods", choices)} if choices[1:] else {}

    def columns(self, caller: Caller) -> list[Column]:
        saved = [sortable("version", "Version", style="num"), sortable("user", "User ID")]
        return [
            sortable("portfolio", "Portfolio", show=lambda row: parts.wrapped(row.portfolio)),
            sortable("level", "BiddingLevel", show=lambda row: parts.wrapped(row.level)),
            sortable("id", "OrderId", show=lambda row: self._link(row.id)),
            *([*saved, *self._linear_columns()] if self.kind is LINEAR else self._block_columns(saved)),
            Column("", "Actions", self._actions, style="actions"),
        ]

    def _linear_columns(self) -> list[Column]:
        axes = ("P", parts.price_format(self.session)), ("V", parts.volume_format(self.session))
        return [
            sortable("period", "Period", style="num in-view"),
            *(
                _amount(f"{number}{letter}", partial(_coordinate, number, axis), text)
                for number in self.span
                for axis, (letter, text) in enumerate(axes)
            ),
        ]

    def _block_columns(self, saved: list[Column]) -> list[Column]:
        """The columns of `saved` follow the pinned price, which would cover BlockPRM in a laptop's window otherwise."""
        volume_text = parts.volume_format(self.session)
        return [
            Column("", "Summary", summary, style="wraps summary"),
            sortable("code", "BlockCode", lambda block: block.code),
            sortable("parent", "BlockPRM", _parameter, show=self._parameter_cell),
            sortable("mar", "MAR", lambda block: 0 if block.parent else 1, style="num"),
            _amount("Price", lambda block: block.price, parts.price_format(self.session), style="num in-view"),
            *saved,
            *(_amount(str(n), lambda block, n=n: block.volumes[n - 1] or None, volume_text) for n in self.span),
        ]

    def _link(self, order_id: int) -> SafeString:
        return anchor(parts.url(self.session, self.kind, "order", order_id), order_id)

    def _parameter_cell(self, block: Block) -> object:
        return self._link(block.parent) if block.parent else _parameter(block)

    def _actions(self, row: Any) -> SafeString:
        at = partial(parts.url, self.session, self.kind)
        if self.kind is LINEAR:
            offered = [Button("Chart", at("order", row.id, period=row.period))]
        else:
            offered = [Button("Loop" if row.loop else "Group" if row.exclusive else "Family", at("order", row.id))]
        return buttons(offered + [Button("Delete", at("delete", row.id))] * (row.portfolio in self.deletable))


@parts.page_for_each_kind("", Right.READ_ORDERS, "orders")
def screen(request: PageRequest, caller: Caller, session_id: int, kind: BidKind) -> HttpResponse:
    session, asked = parts.opened(caller, session_id, kind), request.GET
    if "export" in asked:
        # Only a listed name reaches ZoneInfo, which would look for any other on the disk.
        zone = ZoneInfo(str(asked["zone"])) if asked.get("zone") in _zones() else None
        return downloads.export(caller, session, kind, _format(asked, "export"), zone=zone)
    if "template" in asked:
        return downloads.template(caller, session, kind, _format(asked, "template"))
    head = _head(caller, session, kind, asked)
    return Orders(caller, session, kind, asked).respond(request, caller, crumbs=parts.crumbs(), **head)


@parts.page_for_each_kind("head/", Right.READ_ORDERS, "head")
def head_panel(request: PageRequest, caller: Caller, session_id: int, kind: BidKind) -> HttpResponse:
    session = parts.opened(caller, session_id, kind)
    return render(request, "auctions/orders_head.html", _head(caller, session, kind, request.GET))


def _head(caller: Caller, session: Session, kind: BidKind, asked: QueryDict) -> dict[str, Any]:
    at, chosen = partial(parts.url, session, kind), {name: asked.get(name) for name in Orders.filters}
    offered = [Button("Submitted files", address("auction-files", session.id)), Button("History", at("history"))]
    offered += [Button(f"Export {name.upper()}", at("orders", export=name)) for name in CONTENT_TYPES]
    if parts.deletable(caller, session):
        offered.append(Button("Delete All", at("delete-all", **chosen), "btn-outline-danger"))
    if not parts.why_closed(session) and parts.may_upload(caller, session, kind):
        offered.insert(2, Button("Template", at("orders", template="csv")))
        offered.append(Button("Upload", at("upload"), "btn-primary"))
    return parts.header(session) | {"title": parts.title_of(kind), "actions": offered, "head_url": at("head", **chosen)}


def _format(asked: QueryDict, name: str) -> Format:
    if asked[name] not in CONTENT_TYPES:
        raise INVALID_FIELD(field=name, cause=f"must be {' or '.join(CONTENT_TYPES)}")
    return cast(Format, asked[name])


def _parameter(block: Block) -> int | None:
    return block.parent or block.exclusive or block.loop


def _coordinate(number: int, axis: int, row: CurveRow) -> int | None:
    return row.points[number - 1][axis] if number <= len(row.points) else None


def _amount(name: str, value: Any, text: Any, *, style: str = "num") -> Column:
    def show(row: object) -> SafeString:
        return SafeString("" if (amount := value(row)) is None else text(amount))

    return sortable(name, name, value, show=show, style=style)
