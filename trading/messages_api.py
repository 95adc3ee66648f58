"""Messages: a caller's own, and an operator's free text."""

from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from base.openapi import describe
from base.rest import Page, query_of
from base.services import service
from base.wire import parse
from journal.journal import Journal
from markets import announcements
from markets.announcements import Announcement
from markets.listing import Listing
from members.access import Endpoint
from members.roles import Right
from messages import queries
from messages.models import Notice
from trading import inbox
from trading.inbox import MessageQuery


class Messages(Endpoint):
    rights = {"GET": Right.READ_MARKET, "POST": Right.OPERATE}

    @describe(
        "list_messages",
        "Your messages, newest first; a page may be short although there is a next one",
        tag="Messages",
        query=MessageQuery,
        answers={200: Page[queries.Message]},
    )
    def get(self, request: Request) -> Response:
        batch = inbox.read(self.references[Listing], self.caller, query_of(request, MessageQuery))
        onward = replace_query_param(request.build_absolute_uri(), "cursor", batch.cursor) if batch.cursor else None
        return Response(Page(batch.messages, onward))

    @describe(
        "send_message",
        "Send free text to everyone or to one market area",
        tag="Messages",
        body=Announcement,
        example={"text": "Maintenance starts at 22:00.", "severity": "warning"},
        answers={201: queries.Message},
    )
    def post(self, request: Request) -> Response:
        announcement = parse(request.body, Announcement)
        with service(Journal).turn() as turn:
            seq = announcements.send(turn, actor=self.caller, announcement=announcement)
        return Response(queries.show(Notice.objects.get(seq=seq)), 201)
