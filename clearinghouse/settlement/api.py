"""These are the REST routes of trades' settlement states."""

from typing import Annotated

from django.urls import path
from msgspec import Meta

from base.rest import First, Page, PageQuery, page_of
from base.wire import MAX_ID, Id, Label
from clearinghouse.settlement import actions, queries, schemas
from clearinghouse.settlement.models import Settings
from journal.database import snapshot
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Settlement states")


class SettlementQuery(PageQuery, frozen=True):
    state: Annotated[schemas.StateName | None, Meta(description="Of the trade's present revision.")] = None
    member: Annotated[Label | None, Meta(description="For those who see every member's.")] = None
    first: First = "oldest"


class Settlements(Endpoint):
    @describe("list_trade_settlements", "Your member's trades, with their settlement states", Right.READ_TRADES)
    def get(self, query: SettlementQuery) -> Page[schemas.TradeSettlement]:
        rows = queries.trades_of(self.caller.visible.narrowed(query.member), query.state)
        rows = rows.prefetch_related("contract__product")
        with snapshot():
            page = page_of(self.request, query, rows, by=["id" if query.first == "oldest" else "-id"])
            return Page(queries.show(page.results, to=self.caller.visible), page.next)

    @describe(
        "set_settlement_states",
        "Set the state of several trades, as the clearing house",
        Right.SETTLE,
        example={"state": "SENT", "trades": [{"id": 1, "revision": 1}]},
    )
    def post(self, body: schemas.NewStates) -> schemas.StatesSet:
        return self.run(actions.set_states, actor=self.caller, new=body)


class OneSettlement(Endpoint):
    @describe("get_trade_settlement", "The settlement state of each revision of a trade", Right.READ_TRADES)
    def get(self, trade_id: Id) -> schemas.SettlementHistory:
        with snapshot():
            return queries.history(self.caller.visible, trade_id)

    @describe(
        "set_settlement_state",
        "Set the state of one trade, as the clearing house",
        Right.SETTLE,
        example={"state": "ACKN", "revision": 1},
    )
    def put(self, trade_id: Id, body: schemas.NewState) -> schemas.SettlementHistory:
        new = schemas.NewStates(body.state, [schemas.TradeRevision(min(trade_id, MAX_ID), body.revision)])
        self.run(actions.set_states, actor=self.caller, new=new)
        with snapshot():
            return queries.history(self.caller.visible, trade_id)


class SettlementSettings(Endpoint):
    @describe("get_settlement_settings", "Whether settlement states are in use", Right.READ_TRADES)
    def get(self) -> schemas.SettlementSettings:
        return queries.show_settings(Settings.current())

    @describe(
        "change_settlement_settings",
        "Switch settlement states on or off, or change the delay",
        Right.OPERATE,
        example={"enabled": True, "delay_minutes": 30},
    )
    def patch(self, body: schemas.SettlementSettingsChange) -> schemas.SettlementSettings:
        return queries.show_settings(self.run(actions.change_settings, actor=self.caller, change=body))


routes = [
    path("trade-settlements/settings/", SettlementSettings.as_view()),
    path("trade-settlements/", Settlements.as_view()),
    path("trade-settlements/<int:trade_id>/", OneSettlement.as_view()),
]
