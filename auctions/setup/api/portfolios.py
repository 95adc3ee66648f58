from rest_framework.request import Request
from rest_framework.response import Response

from auctions.setup import queries, shapes
from auctions.setup.actions import portfolios
from base.openapi import describe
from base.rest import Page, PageQuery, Revision, given, paged, query_of, revision_of
from base.services import service
from base.wire import Label, parse
from journal.journal import Journal
from members.access import Endpoint
from members.roles import Right

TAG = "Auction set-up"
ONE = {"tag": TAG, "path": {"portfolio": Label}, "answers": {200: shapes.Portfolio}}


class PortfolioQuery(PageQuery, frozen=True):
    member: Label | None = None


class Portfolios(Endpoint):
    rights = {"GET": Right.READ_ORDERS, "POST": Right.OPERATE}

    @describe(
        "list_portfolios",
        "Portfolios; for a trader, those that it has a right to",
        tag=TAG,
        query=PortfolioQuery,
        answers={200: Page[shapes.Portfolio]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, PortfolioQuery)
        rows = queries.portfolios_seen_by(self.caller).filter(**given(member=query.member))
        return paged(request, query, rows, by=["name"], show=shapes.show_portfolio)

    @describe(
        "create_portfolio",
        "Create a portfolio",
        tag=TAG,
        body=shapes.NewPortfolio,
        example={"name": "TM001-T02", "member": "TM001", "levels": {"FRA": ["LFS"]}, "rights": {"TRADER01": "write"}},
        answers={201: shapes.Portfolio},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, shapes.NewPortfolio)
        with service(Journal).turn() as turn:
            row = portfolios.create_portfolio(turn, actor=self.caller, new=new)
        return Response(shapes.show_portfolio(row), 201)


class OnePortfolio(Endpoint):
    rights = {"GET": Right.READ_ORDERS, "PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe("get_portfolio", "One portfolio", **ONE)
    def get(self, request: Request, portfolio: str) -> Response:
        return Response(shapes.show_portfolio(queries.find_portfolio(portfolio, self.caller)))

    @describe(
        "change_portfolio",
        "Change a portfolio",
        body=shapes.PortfolioChange,
        example={"levels": {"FRA": ["DLH", "LFS"]}},
        **ONE,
    )
    def patch(self, request: Request, portfolio: str) -> Response:
        change = parse(request.body, shapes.PortfolioChange)
        with service(Journal).turn() as turn:
            row = portfolios.change_portfolio(turn, actor=self.caller, name=portfolio, change=change)
        return Response(shapes.show_portfolio(row))

    @describe("delete_portfolio", "Delete a portfolio that no order names", query=Revision, **ONE)
    def delete(self, request: Request, portfolio: str) -> Response:
        with service(Journal).turn() as turn:
            shown = portfolios.delete_portfolio(turn, actor=self.caller, name=portfolio, revision=revision_of(request))
        return Response(shown)
