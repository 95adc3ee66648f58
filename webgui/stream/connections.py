"""These pages list the stream's open connections, and close one."""

from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.utils.html import format_html

from base.clock import instant_text, real_now
from base.text import counted
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right, Role
from stream import consumers, wire
from stream.models import Consumer
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at
from webgui.stream import parts

WAYS = {"key": "Key", "login": "Password", "viewer": "Viewer"}
FAR_BEHIND = 10_000
"""This lag is counted in messages. A consumer that keeps up with a busy market lags by far fewer."""


def _account(row: Consumer) -> object:
    return cells.link(parts.ACCOUNTS if row.user.role == Role.MARKET_DATA else "users", row.user_id)


def _client(row: Consumer) -> object:
    return format_html('<span title="{0}">{0}</span>', row.client) if row.client else None


def _subjects(row: Consumer) -> object:
    """The subjects that are furthest behind come first."""
    ordered = sorted(row.subjects.items(), key=lambda pair: (-pair[1], pair[0]))
    return parts.first_few([f"{name}\N{NO-BREAK SPACE}({lag:,})" if lag else name for name, lag in ordered])


def _lag(row: Consumer) -> object:
    mark = format_html('<span class="badge severity-warning">{}</span> ', "Behind") if row.lag >= FAR_BEHIND else ""
    return format_html("{}{}", mark, f"{row.lag:,}")


@list_at("cloud-stream/connections/", menu=("Cloud Stream", 20, "Connections"))
class Connections(ListPage):
    name = "stream-connections"
    title = "Stream connections"
    right = Right.SUPERVISE
    default_sort = "opened_at"
    every = "2s"
    empty = "A client appears here as it connects to the stream, and so does each open viewer."

    class Filters(filters.Filters):
        account = filters.text("Account", field_name="user__code", lookup_expr="iexact")
        way = filters.Choice("Way in", WAYS.items)
        format = filters.Choice("Format", lambda: [(name, name) for name in wire.FORMATS])

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return consumers.listed().select_related("user")

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", ""),
            Column("account", "Account", _account, lambda row: row.user_id, sort="user", style="key"),
            Column("way", "Way in", lambda row: WAYS[row.way], sort="way"),
            Column("client", "Client", _client, sort="client", style="clip address"),
            Column("format", "Format"),
            Column("opened_at", "Opened", lambda row: cells.moment(row.opened_at, real_now()), sort="opened_at"),
            Column("subjects", "Subjects", _subjects, lambda row: " ".join(row.subjects), style="wraps"),
            Column("lag", "Lag", _lag, sort="lag", style="num"),
            Column("sent", "Messages sent", lambda row: f"{row.sent:,}", sort="sent", style="num"),
            *operator_actions(caller, lambda row: [Button("Close", address("stream-close", row.id))], style="pinned"),
        ]


@page_at("cloud-stream/connections/<str:key>/close/", Right.OPERATE, name="stream-close")
def close(request: PageRequest, caller: Caller, key: str) -> HttpResponse:
    def consequences() -> list[str]:
        row = consumers.find(key)
        return [
            f"The connection of {row.user_id} from {row.client or 'an unknown address'} ends at once.",
            f"It opened at {instant_text(row.opened_at)}, and has {counted(len(row.subjects), 'subject')}.",
            "The client is told that an operator closed it, and may connect again. To keep it out, suspend its user.",
        ]

    crumbs = [(Connections.title, address(Connections.name))]
    # No other connection ever has this one's key, so it cannot be stale.
    question = ConfirmationPage(request, "Close this connection?", crumbs, "Close it", consequences, record=None)
    action = partial(consumers.close, actor=caller, consumer=key)
    return question.respond(action, lambda closed: f"The connection of {closed.user_id} is closed.")
