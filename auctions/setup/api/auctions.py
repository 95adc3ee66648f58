from rest_framework.request import Request
from rest_framework.response import Response

from auctions import models
from auctions.setup import queries, shapes
from auctions.setup.actions import auctions, levels
from base.openapi import describe
from base.rest import Page, PageQuery, Revision, given, paged, query_of, revision_of
from base.services import service
from base.wire import Id, Label, parse
from journal.journal import Journal
from members.access import Endpoint
from members.roles import Right

TAG = "Auction set-up"
ONE = {"tag": TAG, "path": {"auction": Label}, "answers": {200: shapes.Auction}}
ONE_LEVEL = {"tag": TAG, "path": {"level_id": Id}, "answers": {200: shapes.BiddingLevel}}
EXAMPLE = {
    "name": "DAY-AHEAD",
    "currency": "EUR",
    "time_zone": "Europe/Berlin",
    "period_minutes": 60,
    "period_count": 24,
    "min_price": "-500",
    "max_price": "4000",
    "price_tick": "0.01",
    "volume_tick": "0.1",
    "closes_time": "12:00:00",
}


class LevelQuery(PageQuery, frozen=True):
    auction: Label | None = None


class Auctions(Endpoint):
    rights = {"GET": Right.READ_MARKET, "POST": Right.OPERATE}

    @describe("list_auctions", "Auctions", tag=TAG, query=PageQuery, answers={200: Page[shapes.Auction]})
    def get(self, request: Request) -> Response:
        rows = models.Auction.objects.all()
        return paged(request, query_of(request, PageQuery), rows, by=["name"], show=shapes.show_auction)

    @describe(
        "create_auction",
        "Create an auction",
        tag=TAG,
        body=shapes.NewAuction,
        example=EXAMPLE,
        answers={201: shapes.Auction},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, shapes.NewAuction)
        with service(Journal).turn() as turn:
            row = auctions.create_auction(turn, actor=self.caller, new=new)
        return Response(shapes.show_auction(row), 201)


class OneAuction(Endpoint):
    rights = {"GET": Right.READ_MARKET, "PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe("get_auction", "One auction", **ONE)
    def get(self, request: Request, auction: str) -> Response:
        return Response(shapes.show_auction(queries.find_auction(auction)))

    @describe("change_auction", "Change an auction", body=shapes.AuctionChange, example={"max_price": "25"}, **ONE)
    def patch(self, request: Request, auction: str) -> Response:
        change = parse(request.body, shapes.AuctionChange)
        with service(Journal).turn() as turn:
            row = auctions.change_auction(turn, actor=self.caller, name=auction, change=change)
        return Response(shapes.show_auction(row))

    @describe("delete_auction", "Delete an auction that has never had an order", query=Revision, **ONE)
    def delete(self, request: Request, auction: str) -> Response:
        with service(Journal).turn() as turn:
            row = auctions.delete_auction(turn, actor=self.caller, name=auction, revision=revision_of(request))
        return Response(shapes.show_auction(row))


class Switch(Endpoint):
    rights = {"POST": Right.OPERATE}

    def switch(self, request: Request, auction: str, *, to_active: bool) -> Response:
        with service(Journal).turn() as turn:
            row = auctions.switch_auction(
                turn, actor=self.caller, name=auction, to_active=to_active, revision=revision_of(request)
            )
        return Response(shapes.show_auction(row))


class Activate(Switch):
    @describe("activate_auction", "Let an auction's schedule make sessions", query=Revision, **ONE)
    def post(self, request: Request, auction: str) -> Response:
        return self.switch(request, auction, to_active=True)


class Deactivate(Switch):
    @describe("deactivate_auction", "Open no more sessions of an auction", query=Revision, **ONE)
    def post(self, request: Request, auction: str) -> Response:
        return self.switch(request, auction, to_active=False)


class Levels(Endpoint):
    rights = {"GET": Right.READ_MARKET, "POST": Right.OPERATE}

    @describe(
        "list_bidding_levels", "Bidding levels", tag=TAG, query=LevelQuery, answers={200: Page[shapes.BiddingLevel]}
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, LevelQuery)
        rows = queries.levels().filter(**given(auction__name=query.auction))
        return paged(request, query, rows, by=["id"], show=shapes.show_level)

    @describe(
        "create_bidding_level",
        "Add a bidding level to an auction",
        tag=TAG,
        body=shapes.NewBiddingLevel,
        example={"auction": "FRA", "name": "HFS", "allows_c02": False},
        answers={201: shapes.BiddingLevel},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, shapes.NewBiddingLevel)
        with service(Journal).turn() as turn:
            row = levels.create_level(turn, actor=self.caller, new=new)
        return Response(shapes.show_level(row), 201)


class OneLevel(Endpoint):
    rights = {"GET": Right.READ_MARKET, "PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe("get_bidding_level", "One bidding level", **ONE_LEVEL)
    def get(self, request: Request, level_id: int) -> Response:
        return Response(shapes.show_level(queries.find_level(level_id)))

    @describe(
        "change_bidding_level",
        "Change a bidding level",
        body=shapes.BiddingLevelChange,
        example={"allows_c02": True},
        **ONE_LEVEL,
    )
    def patch(self, request: Request, level_id: int) -> Response:
        change = parse(request.body, shapes.BiddingLevelChange)
        with service(Journal).turn() as turn:
            row = levels.change_level(turn, actor=self.caller, level_id=level_id, change=change)
        return Response(shapes.show_level(row))

    @describe("delete_bidding_level", "Delete a bidding level that no order names", query=Revision, **ONE_LEVEL)
    def delete(self, request: Request, level_id: int) -> Response:
        with service(Journal).turn() as turn:
            row = levels.delete_level(turn, actor=self.caller, level_id=level_id, revision=revision_of(request))
        return Response(shapes.show_level(row))
