"""These pages list the sockets, pages and sessions of M7's API that have logged in, and close one."""

from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.utils.html import format_html

from base.clock import real_now
from members.access import PageRequest
from members.connections import actions, queries
from members.connections.models import Action, Connection, Way
from members.directory import Caller
from members.roles import Right
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at

EFFECTS: dict[str, str] = {
    Action.NO: "Leave the orders",
    Action.USER: "Hibernate the user's orders",
    Action.GROUPS: "Hibernate its groups' orders",
}


def _user(row: Connection) -> object:
    return cells.link("users", row.user_id)


def _member(row: Connection) -> object:
    return cells.link("members", row.user.member_id)


def _client(row: Connection) -> object:
    return format_html('<span title="{0}">{0}</span>', row.client) if row.client else None


def _opened(row: Connection) -> object:
    return row.opened_at and cells.moment(row.opened_at, real_now())


@list_at("connections/", menu=("Participants", 35, "Logged in"))
class Connections(ListPage):
    name = "connections"
    title = "Connections"
    right = Right.SUPERVISE
    default_sort = "user"
    every = "2s"
    empty = (
        "A bot appears here as it logs in on the WebSocket or M7's API, and so does a page with a disconnect action."
    )

    class Filters(filters.Filters):
        user = filters.text("User", field_name="user__code", lookup_expr="iexact")
        member = filters.text("Member", field_name="user__member__code", lookup_expr="iexact")
        way = filters.Choice("Way in", lambda: Way.choices)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.connections()

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", ""),
            Column("user", "User", _user, lambda row: row.user_id, sort="user", style="key"),
            Column("member", "Member", _member, lambda row: row.user.member_id, sort="user__member"),
            Column("way", "Way in", lambda row: Way(row.way).label, sort="way"),
            Column("client", "Application", _client, sort="client", style="clip address"),
            Column("action", "If it is lost", lambda row: EFFECTS[row.action], sort="action"),
            Column("opened_at", "Logged in", _opened, sort="opened_at"),
            *operator_actions(
                caller, lambda row: [Button("Close", address("connection-close", row.id))], style="pinned"
            ),
        ]


@page_at("connections/<str:key>/close/", Right.OPERATE, name="connection-close")
def close(request: PageRequest, caller: Caller, key: str) -> HttpResponse:
    def consequences() -> list[str]:
        row = queries.connection_called(key)
        whose = "The user's own orders" if row.action == Action.USER else "All orders of the user's balancing groups"
        hibernation = f"{whose} are hibernated, unless another of its connections protects them as well."
        return [
            f"This connection of {row.user_id} ({Way(row.way).label}) ends at once.",
            "It has no disconnect action, so no order changes." if row.action == Action.NO else hibernation,
            "The user may connect again, and a page does so by itself. To keep the user out, suspend it.",
        ]

    crumbs = [(Connections.title, address(Connections.name))]
    # No other connection ever has this one's key, so it cannot be stale.
    question = ConfirmationPage(request, "Close this connection?", crumbs, "Close it", consequences, record=None)
    action = partial(actions.close, actor=caller, connection=key)
    return question.respond(action, lambda closed: f"The connection of {closed.user_id} is closed.")
