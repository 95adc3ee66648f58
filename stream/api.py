"""REST: the accounts' subjects, the open connections, and settlement prices."""

from datetime import datetime
from typing import Annotated

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.services import service
from base.units import price_text
from base.wire import Id, Input, Label, parse
from journal.journal import Journal
from markets.listing import Listing
from members.access import Endpoint
from members.roles import Right
from stream import consumers, settlement, subjects
from stream.models import Consumer, SettlementPrice
from stream.settlement import Correction
from stream.subjects import Grants

TAG = "Cloud Stream"


class Subjects(Input, frozen=True):
    subjects: Annotated[list[Label], msgspec.Meta(max_length=1_000)]


class StreamConnection(msgspec.Struct):
    id: str
    user: str
    way: Annotated[str, msgspec.Meta(description="key, login or viewer.")]
    client: str
    format: str
    opened_at: datetime
    subjects: Annotated[dict[str, int], msgspec.Meta(description="For each, the messages still to be sent.")]
    lag: int
    sent: int


class Settlement(msgspec.Struct):
    contract: int
    market_area: str
    price: str
    method: Annotated[str, msgspec.Meta(description="window, all_trades, midpoint or operator.")]
    window_start: datetime
    window_end: datetime
    revision: int
    published_at: datetime


class SettlementQuery(PageQuery, frozen=True):
    product: Label | None = None
    contract: Id | None = None
    market_area: Label | None = None


class AllSubjects(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe("list_subjects", "Every subject of the stream", tag=TAG, answers={200: Subjects})
    def get(self, request: Request) -> Response:
        return Response(Subjects(list(subjects.offered(self.references[Listing]))))


class UserSubjects(Endpoint):
    rights = {"GET": Right.SUPERVISE, "PUT": Right.OPERATE}

    @describe(
        "get_subjects", "What a market data account may read", tag=TAG, path={"code": str}, answers={200: Subjects}
    )
    def get(self, request: Request, code: str) -> Response:
        subjects.check_account(code)
        return Response(Subjects(sorted(self.references[Grants].of_user.get(code, ()))))

    @describe(
        "set_subjects",
        "Replace what a market data account may read",
        tag=TAG,
        path={"code": str},
        body=Subjects,
        example={"subjects": ["energy_gas_*", "energy_power_reference", "energy_power_nl"]},
        answers={200: Subjects},
    )
    def put(self, request: Request, code: str) -> Response:
        sent = parse(request.body, Subjects)
        with service(Journal).turn() as turn:
            granted = subjects.grant(turn, actor=self.caller, user=code, subjects=sent.subjects)
        return Response(Subjects(granted))


class Connections(Endpoint):
    rights = {"GET": Right.SUPERVISE}

    @describe(
        "list_stream_connections",
        "The open connections",
        tag=TAG,
        query=PageQuery,
        answers={200: Page[StreamConnection]},
    )
    def get(self, request: Request) -> Response:
        return paged(request, query_of(request, PageQuery), consumers.listed(), by=["id"], show=_show_consumer)


class OneConnection(Endpoint):
    rights = {"DELETE": Right.OPERATE}

    @describe(
        "close_stream_connection", "Close a connection", tag=TAG, path={"key": str}, answers={200: StreamConnection}
    )
    def delete(self, request: Request, key: str) -> Response:
        with service(Journal).turn() as turn:
            row = consumers.close(turn, actor=self.caller, consumer=key)
        return Response(_show_consumer(row))


class Settlements(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "list_settlement_prices",
        "Settlement prices, those of the last to close first",
        tag=TAG,
        query=SettlementQuery,
        answers={200: Page[Settlement]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, SettlementQuery)
        asked = given(contract__product__name=query.product, contract=query.contract, market_area=query.market_area)
        return paged(request, query, SettlementPrice.objects.filter(**asked), by=["-id"], show=_show_price)


class OneSettlement(Endpoint):
    rights = {"PUT": Right.OPERATE}

    @describe(
        "correct_settlement_price",
        "Set or correct a closed contract's settlement price",
        tag=TAG,
        path={"contract": Id, "market_area": str},
        body=Correction,
        example={"price": "33.417", "reason": "A mistrade in the window"},
        answers={200: Settlement},
    )
    def put(self, request: Request, contract: int, market_area: str) -> Response:
        correction = parse(request.body, Correction)
        with service(Journal).turn() as turn:
            row = settlement.correct(
                turn, actor=self.caller, contract=contract, market_area=market_area, correction=correction
            )
        return Response(_show_price(row))


def _show_consumer(row: Consumer) -> StreamConnection:
    return StreamConnection(
        row.id, row.user_id, row.way, row.client, row.format, row.opened_at, row.subjects, row.lag, row.sent
    )


def _show_price(row: SettlementPrice) -> Settlement:
    book, window = (row.contract_id, row.market_area_id), (row.window_start, row.window_end)
    return Settlement(*book, price_text(row.price), row.method, *window, row.revision, row.published_at)
