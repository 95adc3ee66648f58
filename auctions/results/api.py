import time
from typing import Annotated

import msgspec
from django.http import HttpResponse
from django.urls import path
from rest_framework.request import Request
from rest_framework.response import Response

from auctions.models import Run, Session
from auctions.queries import find_session
from auctions.refusals import WRONG_STATE
from auctions.results import actions, exports, queries, refusals
from auctions.results.shapes import AggregatedCurves, AuctionResults, ClearingRun, show_results, show_run, show_side
from auctions.shapes import AuctionSession, show_session
from base.current_request import step_aside
from base.openapi import FILE, describe
from base.rest import query_of
from base.services import service
from base.transfers import ExportQuery
from base.wire import Id, Label
from journal.database import snapshot
from journal.journal import Journal
from members.access import Endpoint
from members.roles import Right

ONE = {"tag": "Auctions", "path": {"session_id": Id}}
WAIT_SECONDS = 20
POLL_SECONDS = 0.1


class CurvesQuery(msgspec.Struct):
    bidding_level: Label
    period: Annotated[int, msgspec.Meta(ge=1)]


def _pause() -> None:
    step_aside()  # Those who wait must not use up the pool.
    time.sleep(POLL_SECONDS)


class Clear(Endpoint):
    rights = {"POST": Right.OPERATE, "GET": Right.SUPERVISE}

    @describe(
        "clear_auction_session",
        f"Clear a closed session, or clear it again; 202 if that is still running after {WAIT_SECONDS} s",
        answers={200: AuctionSession, 202: AuctionSession},
        **ONE,
    )
    def post(self, request: Request, session_id: int) -> Response:
        with service(Journal).turn() as turn:
            actions.request(turn, actor=self.caller, session_id=session_id)
        deadline = time.monotonic() + WAIT_SECONDS
        while True:
            with snapshot():
                session = find_session(session_id)
                run = queries.run_of(session)
            if run and run.state in queries.UNDER_WAY:
                if time.monotonic() >= deadline:
                    return Response(show_session(session), 202, headers={"Location": request.path})
                _pause()
            elif session.state == Session.State.PUBLISHED or (run and run.state == Run.State.DONE):
                return Response(show_session(session))
            elif run:
                raise refusals.CLEARING_FAILED(session=session.title, cause=run.failure)
            elif session.state == Session.State.CLOSED:
                raise refusals.CLEARING_FAILED(session=session.title, cause="it was reopened meanwhile")
            else:
                raise WRONG_STATE(session=session.title, state=session.state, done="cleared")

    @describe("get_auction_clearing", "How far a session's clearing has got", answers={200: ClearingRun}, **ONE)
    def get(self, request: Request, session_id: int) -> Response:
        with snapshot():
            return Response(show_run(queries.run_of(find_session(session_id))))


class Publish(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe("publish_auction_session", "Publish a cleared session's result", answers={200: AuctionSession}, **ONE)
    def post(self, request: Request, session_id: int) -> Response:
        with service(Journal).turn() as turn:
            session = actions.publish(turn, actor=self.caller, session_id=session_id)
        return Response(show_session(session))


class Results(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "get_auction_results",
        "Prices and volumes, and the orders and payments that the caller may see",
        answers={200: AuctionResults},
        **ONE,
    )
    def get(self, request: Request, session_id: int) -> Response:
        with snapshot():
            return Response(show_results(queries.Seen(self.caller, find_session(session_id))))


class SupplyAndDemand(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "get_auction_curves",
        "Aggregated supply and demand in one period",
        query=CurvesQuery,
        answers={200: AggregatedCurves},
        **ONE,
    )
    def get(self, request: Request, session_id: int) -> Response:
        query = query_of(request, CurvesQuery)
        with snapshot():
            sides = queries.Seen(self.caller, find_session(session_id)).curves(query.bidding_level, query.period)
        return Response(AggregatedCurves(*map(show_side, sides)))


class PricesFile(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe("export_auction_prices", "Prices and volumes as a file", query=ExportQuery, answers={200: FILE}, **ONE)
    def get(self, request: Request, session_id: int) -> HttpResponse:
        return exports.prices(self.caller, session_id, query_of(request, ExportQuery).type)


class ExecutionsFile(Endpoint):
    rights = {"GET": Right.READ_TRADES}

    @describe(
        "export_auction_executions", "Executions and payments as a file", query=ExportQuery, answers={200: FILE}, **ONE
    )
    def get(self, request: Request, session_id: int) -> HttpResponse:
        return exports.executions(self.caller, session_id, query_of(request, ExportQuery).type)


routes = [
    path("clear/", Clear.as_view()),
    path("publish/", Publish.as_view()),
    path("results/", Results.as_view()),
    path("results/curves/", SupplyAndDemand.as_view()),
    path("results/prices/file/", PricesFile.as_view()),
    path("results/executions/file/", ExecutionsFile.as_view()),
]
