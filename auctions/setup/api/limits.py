from django.db.models import QuerySet
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from auctions import models
from auctions.setup import limit_files, queries, shapes
from auctions.setup.actions import limits
from base.openapi import FILE, describe
from base.rest import Page, PageQuery, given, paged, query_of, sent_file
from base.services import service
from base.transfers import ExportQuery, Imported, ImportQuery, download
from base.wire import Id, Label, parse
from journal.journal import Journal
from members.access import Endpoint
from members.directory import Caller
from members.roles import Right

TAG = "Auction set-up"
ONE = {"tag": TAG, "path": {"limit_id": Id}, "answers": {200: shapes.QuantityLimit}}


class QuantityLimitQuery(PageQuery, frozen=True):
    portfolio: Label | None = None
    auction: Label | None = None
    bidding_level: Label | None = None
    period: Id | None = None


class QuantityLimitExportQuery(ExportQuery):
    portfolio: Label | None = None
    auction: Label | None = None
    bidding_level: Label | None = None


def _asked_for(caller: Caller, query: QuantityLimitQuery | QuantityLimitExportQuery) -> QuerySet[models.QuantityLimit]:
    wanted = given(portfolio=query.portfolio, level__auction__name=query.auction, level__name=query.bidding_level)
    return queries.limits_seen_by(caller).filter(**wanted)


class Limits(Endpoint):
    rights = {"GET": Right.READ_ORDERS, "POST": Right.OPERATE}

    @describe(
        "list_quantity_limits",
        "Quantity limits; for a trader, those of its portfolios",
        tag=TAG,
        query=QuantityLimitQuery,
        answers={200: Page[shapes.QuantityLimit]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, QuantityLimitQuery)
        rows = _asked_for(self.caller, query).filter(**given(period=query.period))
        return paged(request, query, rows, by=["id"], show=shapes.show_limit)

    @describe(
        "set_quantity_limits",
        "Set or lift a portfolio's limit in one or many periods",
        tag=TAG,
        body=shapes.NewQuantityLimits,
        example={"portfolio": "TM001-T01", "auction": "FRA", "bidding_level": "LFS", "periods": [1, 2], "value": "50"},
        answers={200: Imported},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, shapes.NewQuantityLimits)
        with service(Journal).turn() as turn:
            steps = limits.set_limits(turn, actor=self.caller, new=new)
        return Response(limit_files.outcome_of(steps))


class OneLimit(Endpoint):
    rights = {"GET": Right.READ_ORDERS, "PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe("get_quantity_limit", "One quantity limit", **ONE)
    def get(self, request: Request, limit_id: int) -> Response:
        return Response(shapes.show_limit(queries.find_limit(limit_id, self.caller)))

    @describe(
        "change_quantity_limit",
        "Change a quantity limit",
        body=shapes.QuantityLimitChange,
        example={"value": "40"},
        **ONE,
    )
    def patch(self, request: Request, limit_id: int) -> Response:
        change = parse(request.body, shapes.QuantityLimitChange)
        with service(Journal).turn() as turn:
            row = limits.change_limit(turn, actor=self.caller, limit_id=limit_id, change=change)
        return Response(shapes.show_limit(row))

    @describe("delete_quantity_limit", "Lift a quantity limit", **ONE)
    def delete(self, request: Request, limit_id: int) -> Response:
        with service(Journal).turn() as turn:
            row = limits.delete_limit(turn, actor=self.caller, limit_id=limit_id)
        return Response(shapes.show_limit(row))


class LimitsFile(Endpoint):
    rights = {"GET": Right.SUPERVISE, "POST": Right.OPERATE}

    @describe(
        "export_quantity_limits",
        "Export the quantity limits",
        tag="Files",
        query=QuantityLimitExportQuery,
        answers={200: FILE},
    )
    def get(self, request: Request) -> HttpResponse:
        query = query_of(request, QuantityLimitExportQuery)
        rows = _asked_for(self.caller, query).order_by("portfolio", "level", "period")
        return download(limit_files.NAME, query.type, limit_files.export(rows, query.type))

    @describe(
        "import_quantity_limits",
        "Create and change quantity limits from a file: the body, or the multipart field `file`",
        tag="Files",
        query=ImportQuery,
        body=FILE,
        answers={200: Imported},
    )
    def post(self, request: Request) -> Response:
        query, journal = query_of(request, ImportQuery), service(Journal)
        sheet = limit_files.read(sent_file(request))
        plan = limit_files.preview(journal, sheet)
        if plan.outcome.changes and not query.preview:
            with journal.turn() as turn:
                plan = limit_files.import_limits(turn, actor=self.caller, sheet=sheet)
        return Response(plan.outcome)
