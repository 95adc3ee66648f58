"""The REST views of quantity limits. A limit has no revision, so an ETag guards its changes."""

from django.db.models import QuerySet
from rest_framework.request import Request
from rest_framework.response import Response

from auctions import models
from auctions.setup import limit_files, queries, schemas
from auctions.setup.actions import limits
from auctions.setup.api.resource import describe
from base.rest import Page, PageQuery, given
from base.transfers import ExportQuery, Imported
from base.wire import Id, Label
from imports.api import file_endpoint
from members.directory import Caller
from members.endpoints import Endpoint
from members.revisions import IF_MATCH, check_if_match, with_etag
from members.roles import Right


class QuantityLimitQuery(PageQuery, frozen=True):
    portfolio: Label | None = None
    auction: Label | None = None
    bidding_level: Label | None = None
    period: Id | None = None


class QuantityLimitExportQuery(ExportQuery):
    portfolio: Label | None = None
    auction: Label | None = None
    bidding_level: Label | None = None


def _filtered_limits(
    caller: Caller, query: QuantityLimitQuery | QuantityLimitExportQuery
) -> QuerySet[models.QuantityLimit]:
    wanted = given(portfolio=query.portfolio, level__auction__name=query.auction, level__name=query.bidding_level)
    return queries.limits_seen_by(caller).filter(**wanted)


class Limits(Endpoint):
    @describe("list_quantity_limits", "Quantity limits; for a trader, those of its portfolios", Right.READ_ORDERS)
    def get(self, query: QuantityLimitQuery) -> Page[schemas.QuantityLimit]:
        rows = _filtered_limits(self.caller, query).filter(**given(period=query.period))
        return self.paged(query, rows, by=["id"], show=schemas.show_limit)

    @describe(
        "set_quantity_limits",
        "Set or lift a portfolio's limit in one or many periods",
        Right.OPERATE,
        example={"portfolio": "TM001-T01", "auction": "FRA", "bidding_level": "LFS", "periods": [1, 2], "value": "50"},
    )
    def post(self, body: schemas.NewQuantityLimits) -> Imported:
        return limit_files.outcome_of(self.run(limits.set_limits, actor=self.caller, new=body))


def _check_unchanged(request: Request, limit_id: int) -> None:
    check_if_match(request, schemas.show_limit(queries.find_limit(limit_id)), f"quantity limit {limit_id}")


class OneLimit(Endpoint):
    @describe("get_quantity_limit", "One quantity limit", Right.READ_ORDERS, answers={200: schemas.QuantityLimit})
    def get(self, limit_id: Id) -> Response:
        return with_etag(schemas.show_limit(queries.find_limit(limit_id, self.caller)))

    @describe(
        "change_quantity_limit",
        "Change a quantity limit",
        Right.OPERATE,
        example={"value": "40"},
        answers={200: schemas.QuantityLimit},
        headers=IF_MATCH,
    )
    def patch(self, limit_id: Id, body: schemas.QuantityLimitChange) -> Response:
        with self.journal.turn() as turn:
            _check_unchanged(self.request, limit_id)
            row = limits.change_limit(turn, actor=self.caller, limit_id=limit_id, change=body)
        return with_etag(schemas.show_limit(row))

    @describe("delete_quantity_limit", "Lift a quantity limit", Right.OPERATE, headers=IF_MATCH)
    def delete(self, limit_id: Id) -> schemas.QuantityLimit:
        with self.journal.turn() as turn:
            _check_unchanged(self.request, limit_id)
            row = limits.delete_limit(turn, actor=self.caller, limit_id=limit_id)
        return schemas.show_limit(row)


def _export(view: Endpoint, query: QuantityLimitExportQuery) -> bytes:
    return limit_files.export(_filtered_limits(view.caller, query).order_by("portfolio", "level", "period"), query.type)


LimitsFile = file_endpoint(limit_files.IMPORT, "quantity limits", export=_export, export_query=QuantityLimitExportQuery)
