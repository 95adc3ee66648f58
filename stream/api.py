"""REST: the accounts' subjects, the open connections, and settlement prices."""

from datetime import datetime
from typing import Annotated

import msgspec
from rest_framework.response import Response

from base.rest import Page, PageQuery, given
from base.units import price_text
from base.wire import Id, Input, Label
from markets.listing import Listing
from members.endpoints import Describer, Endpoint
from members.revisions import IF_MATCH, check_if_match, with_etag
from members.roles import Right
from stream import consumers, settlement, subjects
from stream.models import Consumer, SettlementPrice
from stream.settlement import Correction
from stream.subjects import Grants

describe = Describer("Cloud Stream")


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
    @describe("list_subjects", "Every subject of the stream", Right.READ_MARKET)
    def get(self) -> Subjects:
        return Subjects(list(subjects.offered(self.references[Listing])))


def _granted(grants: Grants, code: str) -> Subjects:
    return Subjects(sorted(grants.of_user.get(code, ())))


class UserSubjects(Endpoint):
    @describe("get_subjects", "What a market data account may read", Right.SUPERVISE, answers={200: Subjects})
    def get(self, code: str) -> Response:
        subjects.check_account(code)
        return with_etag(_granted(self.references[Grants], code))

    @describe(
        "set_subjects",
        "Replace what a market data account may read",
        Right.OPERATE,
        example={"subjects": ["energy_gas_*", "energy_power_reference", "energy_power_nl"]},
        answers={200: Subjects},
        headers=IF_MATCH,
    )
    def put(self, code: str, body: Subjects) -> Response:
        with self.journal.turn() as turn:
            check_if_match(self.request, _granted(turn.reference(Grants), code), f"the subjects of {code}")
            granted = subjects.grant(turn, actor=self.caller, user=code, subjects=body.subjects)
        return with_etag(Subjects(granted))


class Connections(Endpoint):
    @describe("list_stream_connections", "The open connections", Right.SUPERVISE)
    def get(self, query: PageQuery) -> Page[StreamConnection]:
        return self.paged(query, consumers.listed(), by=["id"], show=_show_consumer)


class OneConnection(Endpoint):
    @describe("close_stream_connection", "Close a connection", Right.OPERATE)
    def delete(self, key: str) -> StreamConnection:
        return _show_consumer(self.run(consumers.close, actor=self.caller, consumer=key))


class Settlements(Endpoint):
    @describe("list_settlement_prices", "Settlement prices, those of the last to close first", Right.READ_MARKET)
    def get(self, query: SettlementQuery) -> Page[Settlement]:
        asked = given(contract__product__name=query.product, contract=query.contract, market_area=query.market_area)
        return self.paged(query, SettlementPrice.objects.filter(**asked), by=["-id"], show=_show_price)


class OneSettlement(Endpoint):
    @describe(
        "correct_settlement_price",
        "Set or correct a closed contract's settlement price",
        Right.OPERATE,
        example={"price": "33.417", "reason": "A mistrade in the window"},
    )
    def put(self, contract: Id, market_area: str, body: Correction) -> Settlement:
        row = self.run(
            settlement.correct, actor=self.caller, contract=contract, market_area=market_area, correction=body
        )
        return _show_price(row)


def _show_consumer(row: Consumer) -> StreamConnection:
    return StreamConnection(
        row.id, row.user_id, row.way, row.client, row.format, row.opened_at, row.subjects, row.lag, row.sent
    )


def _show_price(row: SettlementPrice) -> Settlement:
    book, window = (row.contract_id, row.market_area_id), (row.window_start, row.window_end)
    return Settlement(*book, price_text(row.price), row.method, *window, row.revision, row.published_at)
