from datetime import datetime
from typing import Annotated

import msgspec
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from auctions import downloads, queries
from auctions.actions import sessions
from auctions.models import Session
from auctions.shapes import AuctionSession, LimitUse, Receipt, SubmittedFile, show_file, show_receipt, show_session
from base.openapi import FILE, describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.services import service
from base.wire import Id, Input, Label, parse
from journal.database import snapshot
from journal.journal import Journal
from members.access import Endpoint
from members.roles import Right

TAG = "Auctions"
ONE = {"tag": TAG, "path": {"session_id": Id}}
OF_A_FILE = {"tag": TAG, "path": {"session_id": Id, "submission_id": Id}}


class SessionQuery(PageQuery, frozen=True):
    state: Session.State | None = None
    auction: Label | None = None


class PortfolioQuery(msgspec.Struct):
    portfolio: Label | None = None


class Reopening(Input, frozen=True):
    closes_at: Annotated[datetime, msgspec.Meta(tz=True)]


class Sessions(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "list_auction_sessions",
        "Sessions, by their time",
        tag=TAG,
        query=SessionQuery,
        answers={200: Page[AuctionSession]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, SessionQuery)
        rows = queries.sessions().filter(**given(state=query.state, auction__name=query.auction))
        return paged(request, query, rows, by=["auction_at", "id"], show=show_session)


class OneSession(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe("get_auction_session", "One session", answers={200: AuctionSession}, **ONE)
    def get(self, request: Request, session_id: int) -> Response:
        return Response(show_session(queries.find_session(session_id)))


class Close(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe("close_auction_session", "Close a session now", answers={200: AuctionSession}, **ONE)
    def post(self, request: Request, session_id: int) -> Response:
        with service(Journal).turn() as turn:
            session = sessions.close(turn, actor=self.caller, session_id=session_id)
        return Response(show_session(session))


class Reopen(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "reopen_auction_session",
        "Take orders again, and drop any result that is not published",
        body=Reopening,
        example={"closes_at": "2027-01-15T12:00:00Z"},
        answers={200: AuctionSession},
        **ONE,
    )
    def post(self, request: Request, session_id: int) -> Response:
        closes_at = parse(request.body, Reopening).closes_at
        with service(Journal).turn() as turn:
            session = sessions.reopen(turn, actor=self.caller, session_id=session_id, closes_at=closes_at)
        return Response(show_session(session))


class Cancel(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe("cancel_auction_session", "End a session with no result", answers={200: AuctionSession}, **ONE)
    def post(self, request: Request, session_id: int) -> Response:
        with service(Journal).turn() as turn:
            session = sessions.cancel(turn, actor=self.caller, session_id=session_id)
        return Response(show_session(session))


class Replace(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "replace_auction_session",
        "Open a new session for the delivery of a cancelled one",
        body=Reopening,
        example={"closes_at": "2027-01-15T12:00:00Z"},
        answers={201: AuctionSession},
        **ONE,
    )
    def post(self, request: Request, session_id: int) -> Response:
        closes_at = parse(request.body, Reopening).closes_at
        with service(Journal).turn() as turn:
            session = sessions.replace(turn, actor=self.caller, session_id=session_id, closes_at=closes_at)
        return Response(show_session(session), 201)


class Limits(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "list_limit_uses",
        "How much of their quantity limits your portfolios use, all in one page",
        query=PortfolioQuery,
        answers={200: Page[LimitUse]},
        **ONE,
    )
    def get(self, request: Request, session_id: int) -> Response:
        portfolios = queries.portfolios_of(self.caller).filter(
            **given(name=query_of(request, PortfolioQuery).portfolio)
        )
        with snapshot():
            return Response(Page(queries.limit_uses(queries.find_session(session_id), portfolios)))


class Submissions(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "list_submissions", "The files that were accepted", query=PageQuery, answers={200: Page[SubmittedFile]}, **ONE
    )
    def get(self, request: Request, session_id: int) -> Response:
        rows = queries.submissions_seen_by(self.caller).filter(session=queries.find_session(session_id))
        return paged(request, query_of(request, PageQuery), rows, by=["id"], show=show_file)


class OneSubmission(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe("get_submission", "A file's receipt", answers={200: Receipt}, **OF_A_FILE)
    def get(self, request: Request, session_id: int, submission_id: int) -> Response:
        return Response(show_receipt(queries.find_submission(self.caller, session_id, submission_id)))


class SubmittedContent(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe("get_submitted_file", "A file as it was sent", answers={200: FILE}, **OF_A_FILE)
    def get(self, request: Request, session_id: int, submission_id: int) -> HttpResponse:
        return downloads.original(queries.find_submission(self.caller, session_id, submission_id))
