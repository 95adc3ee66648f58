from datetime import datetime
from typing import Annotated

import msgspec

from auctions import downloads, queries
from auctions.actions import sessions
from auctions.models import Session
from auctions.schemas import AuctionSession, LimitUse, Receipt, SubmittedFile, show_file, show_receipt, show_session
from base.openapi import Spreadsheet
from base.rest import Page, PageQuery, given, query_of
from base.wire import Id, Input, Label
from journal.database import snapshot
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Auctions")


class SessionQuery(PageQuery, frozen=True):
    state: Session.State | None = None
    auction: Label | None = None


class PortfolioQuery(msgspec.Struct):
    portfolio: Label | None = None


class Reopening(Input, frozen=True):
    closes_at: Annotated[datetime, msgspec.Meta(tz=True)]


class Sessions(Endpoint):
    @describe("list_auction_sessions", "Sessions, by their time", Right.READ_MARKET)
    def get(self, query: SessionQuery) -> Page[AuctionSession]:
        rows = queries.sessions().filter(**given(state=query.state, auction__name=query.auction))
        return self.paged(query, rows, by=["auction_at", "id"], show=show_session)


class OneSession(Endpoint):
    @describe("get_auction_session", "One session", Right.READ_MARKET)
    def get(self, session_id: Id) -> AuctionSession:
        return show_session(queries.find_session(session_id))


class Close(Endpoint):
    @describe("close_auction_session", "Close a session now", Right.OPERATE)
    def post(self, session_id: Id) -> AuctionSession:
        return show_session(self.run(sessions.close, actor=self.caller, session_id=session_id))


class Reopen(Endpoint):
    @describe(
        "reopen_auction_session",
        "Take orders again, and drop any result that is not published",
        Right.OPERATE,
        example={"closes_at": "2027-01-15T12:00:00Z"},
    )
    def post(self, session_id: Id, body: Reopening) -> AuctionSession:
        session = self.run(sessions.reopen, actor=self.caller, session_id=session_id, closes_at=body.closes_at)
        return show_session(session)


class Cancel(Endpoint):
    @describe("cancel_auction_session", "End a session with no result", Right.OPERATE)
    def post(self, session_id: Id) -> AuctionSession:
        return show_session(self.run(sessions.cancel, actor=self.caller, session_id=session_id))


class Replace(Endpoint):
    @describe(
        "replace_auction_session",
        "Open a new session for the delivery of a cancelled one",
        Right.OPERATE,
        example={"closes_at": "2027-01-15T12:00:00Z"},
        status=201,
    )
    def post(self, session_id: Id, body: Reopening) -> AuctionSession:
        session = self.run(sessions.replace, actor=self.caller, session_id=session_id, closes_at=body.closes_at)
        return show_session(session)


class Limits(Endpoint):
    @describe(
        "list_limit_uses", "How much of their quantity limits your portfolios use, all in one page", Right.READ_ORDERS
    )
    def get(self, session_id: Id, query: PortfolioQuery) -> Page[LimitUse]:
        portfolios = queries.portfolios_of(self.caller).filter(**given(name=query.portfolio))
        with snapshot():
            return Page(queries.limit_uses(queries.find_session(session_id), portfolios))


class Submissions(Endpoint):
    @describe("list_submissions", "The files that were accepted", Right.READ_ORDERS, query=PageQuery)
    def get(self, session_id: Id) -> Page[SubmittedFile]:
        rows = queries.submissions_seen_by(self.caller).filter(session=queries.find_session(session_id))
        return self.paged(query_of(self.request, PageQuery), rows, by=["id"], show=show_file)


class OneSubmission(Endpoint):
    @describe("get_submission", "A file's receipt", Right.READ_ORDERS)
    def get(self, session_id: Id, submission_id: Id) -> Receipt:
        return show_receipt(queries.find_submission(self.caller, session_id, submission_id))


class SubmittedContent(Endpoint):
    @describe("get_submitted_file", "A file as it was sent", Right.READ_ORDERS)
    def get(self, session_id: Id, submission_id: Id) -> Spreadsheet:
        return downloads.original(queries.find_submission(self.caller, session_id, submission_id))
