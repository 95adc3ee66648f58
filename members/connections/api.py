from datetime import datetime
from typing import Annotated

import msgspec
from django.urls import path

from base.rest import Page, PageQuery, given
from base.wire import Label
from members.connections import actions, queries
from members.connections.models import Connection, Way
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Login")


class OpenConnection(msgspec.Struct):
    id: str
    user: str
    member: str | None
    way: Way
    client: Annotated[str | None, msgspec.Meta(description="The app_id of a session of M7's API.")]
    disconnect_action: str
    opened_at: Annotated[datetime | None, msgspec.Meta(description="Real time, also in a sandbox.")]


class ConnectionQuery(PageQuery, frozen=True):
    user: Label | None = None
    member: Label | None = None
    way: Way | None = None


class Connections(Endpoint):
    @describe("list_connections", "The sockets, pages and sessions of M7's API that have logged in", Right.SUPERVISE)
    def get(self, query: ConnectionQuery) -> Page[OpenConnection]:
        rows = queries.connections().filter(**given(user=query.user, user__member=query.member, way=query.way))
        return self.paged(query, rows, by=["id"], show=_show)


class OneConnection(Endpoint):
    @describe("close_connection", "Close a connection, which fires its disconnect action", Right.OPERATE)
    def delete(self, key: str) -> OpenConnection:
        return _show(self.run(actions.close, actor=self.caller, connection=key))


def _show(row: Connection) -> OpenConnection:
    member, client = row.user.member_id, row.client or None
    return OpenConnection(row.id, row.user_id, member, Way(row.way), client, row.action, row.opened_at)


routes = [path("connections/", Connections.as_view()), path("connections/<str:key>/", OneConnection.as_view())]
