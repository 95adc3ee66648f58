import time
from typing import Annotated

import msgspec
from django.urls import path
from rest_framework.response import Response

from auctions.models import Run, Session
from auctions.queries import find_session
from auctions.refusals import WRONG_STATE
from auctions.results import actions, exports, queries, refusals
from auctions.results.schemas import AggregatedCurves, AuctionResults, ClearingRun, show_results, show_run, show_side
from auctions.schemas import AuctionSession, show_session
from base.current_request import step_aside
from base.openapi import Spreadsheet
from base.transfers import ExportQuery
from base.wire import Id, Label
from journal.database import snapshot
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Auctions")
WAIT_SECONDS = 20
POLL_SECONDS = 0.1


class CurvesQuery(msgspec.Struct):
    bidding_level: Label
    period: Annotated[int, msgspec.Meta(ge=1)]


def _pause() -> None:
    step_aside()  # Those who wait must not use up the pool.
    time.sleep(POLL_SECONDS)


class Clear(Endpoint):
    @describe(
        "clear_auction_session",
        f"Clear a closed session, or clear it again; 202 if that is still running after {WAIT_SECONDS} s",
        Right.OPERATE,
        answers={200: AuctionSession, 202: AuctionSession},
    )
    def post(self, session_id: Id) -> Response:
        self.run(actions.request, actor=self.caller, session_id=session_id)
        deadline = time.monotonic() + WAIT_SECONDS
        while True:
            with snapshot():
                session = find_session(session_id)
                run = queries.run_of(session)
            if run and run.state in queries.UNDER_WAY:
                if time.monotonic() >= deadline:
                    return Response(show_session(session), 202, headers={"Location": self.request.path})
                _pause()
            elif session.state == Session.State.PUBLISHED or (run and run.state == Run.State.DONE):
                return Response(show_session(session))
            elif run:
                raise refusals.CLEARING_FAILED(session=session.title, cause=run.failure)
            elif session.state == Session.State.CLOSED:
                raise refusals.CLEARING_FAILED(session=session.title, cause="it was reopened meanwhile")
            else:
                raise WRONG_STATE(session=session.title, state=session.state, done="cleared")

    @describe("get_auction_clearing", "How far a session's clearing has got", Right.SUPERVISE)
    def get(self, session_id: Id) -> ClearingRun:
        with snapshot():
            return show_run(queries.run_of(find_session(session_id)))


class Publish(Endpoint):
    @describe("publish_auction_session", "Publish a cleared session's result", Right.OPERATE)
    def post(self, session_id: Id) -> AuctionSession:
        return show_session(self.run(actions.publish, actor=self.caller, session_id=session_id))


class Results(Endpoint):
    @describe(
        "get_auction_results",
        "Prices and volumes, and the orders and payments that the caller may see",
        Right.READ_MARKET,
    )
    def get(self, session_id: Id) -> AuctionResults:
        with snapshot():
            return show_results(queries.Seen(self.caller, find_session(session_id)))


class SupplyAndDemand(Endpoint):
    @describe("get_auction_curves", "Aggregated supply and demand in one period", Right.READ_ORDERS)
    def get(self, session_id: Id, query: CurvesQuery) -> AggregatedCurves:
        with snapshot():
            sides = queries.Seen(self.caller, find_session(session_id)).curves(query.bidding_level, query.period)
        return AggregatedCurves(*map(show_side, sides))


class PricesFile(Endpoint):
    @describe("export_auction_prices", "Prices and volumes as a file", Right.READ_MARKET)
    def get(self, session_id: Id, query: ExportQuery) -> Spreadsheet:
        return exports.prices(self.caller, session_id, query.type)


class FlowsFile(Endpoint):
    @describe("export_auction_flows", "A coupled result's flows and congestion income as a file", Right.READ_MARKET)
    def get(self, session_id: Id, query: ExportQuery) -> Spreadsheet:
        return exports.flows(self.caller, session_id, query.type)


class ExecutionsFile(Endpoint):
    @describe("export_auction_executions", "Executions and payments as a file", Right.READ_TRADES)
    def get(self, session_id: Id, query: ExportQuery) -> Spreadsheet:
        return exports.executions(self.caller, session_id, query.type)


routes = [
    path("clear/", Clear.as_view()),
    path("publish/", Publish.as_view()),
    path("results/", Results.as_view()),
    path("results/curves/", SupplyAndDemand.as_view()),
    path("results/prices/file/", PricesFile.as_view()),
    path("results/flows/file/", FlowsFile.as_view()),
    path("results/executions/file/", ExecutionsFile.as_view()),
]
