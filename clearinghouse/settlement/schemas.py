"""Clients send and see settlement states in these shapes."""

from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import UNSET, Meta, UnsetType

from base.wire import Id, Input
from clearinghouse.settlement.models import MAX_DELAY_MINUTES
from trading.schemas import Trade

MAX_TRADES = 1_000

StateName = Literal["INIT", "SNDG", "SENT", "ACKN"]
Revision = Annotated[int, Meta(ge=1, le=2**31 - 1, description="The trade's revision, as you have read it.")]
Since = Annotated[datetime | None, Meta(description="When the clearing house set the state. Null for INIT.")]
Delay = Annotated[
    int, Meta(ge=1, le=MAX_DELAY_MINUTES, description="Operators are told of trades that wait so long for ACKN.")
]


class TradeRevision(Input, frozen=True):
    id: Id
    revision: Revision


class NewStates(Input, frozen=True):
    """All of these revisions get the state or, if one is refused, none does. One that has it already stays as it is."""

    state: StateName
    trades: Annotated[list[TradeRevision], Meta(min_length=1, max_length=MAX_TRADES)]


class NewState(Input, frozen=True):
    state: StateName
    revision: Revision


class StatesSet(msgspec.Struct):
    changed: int
    unchanged: Annotated[int, Meta(description="These had the state already.")]


class TradeSettlement(msgspec.Struct):
    """A trade, with the settlement state of its present revision."""

    trade: Trade
    state: StateName
    since: Since


class RevisionSettlement(msgspec.Struct):
    revision: int
    trade_state: Annotated[str, Meta(description="The state that the trade had at this revision, such as ACTI.")]
    made_at: datetime
    state: StateName
    since: Since


class SettlementHistory(TradeSettlement):
    revisions: Annotated[list[RevisionSettlement], Meta(description="All of the trade's, oldest first.")]


class SettlementSettings(msgspec.Struct):
    enabled: bool
    delay_minutes: Delay
    revision: int


class SettlementSettingsChange(Input, frozen=True):
    """What is left out stays as it is."""

    enabled: bool | UnsetType = UNSET
    delay_minutes: Delay | UnsetType = UNSET
    revision: int | None = None
