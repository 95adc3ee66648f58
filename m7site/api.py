"""The message list, which needs both the notices and the users above them."""

from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, paged, query_of
from members.access import Endpoint
from members.roles import Right
from messages import queries


class Messages(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "list_messages",
        "Your messages, newest first",
        tag="Messages",
        query=PageQuery,
        answers={200: Page[queries.Message]},
    )
    def get(self, request: Request) -> Response:
        rows = queries.notices_for(self.caller.audiences)
        return paged(request, query_of(request, PageQuery), rows, by=["-seq"], show=queries.show)
