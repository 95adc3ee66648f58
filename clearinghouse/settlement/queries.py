"""This module reads settlement states. Call its functions in a snapshot."""

from collections.abc import Collection
from datetime import datetime
from typing import cast

from django.db.models import QuerySet

from clearinghouse.settlement.models import Settings, Settlement, State
from clearinghouse.settlement.schemas import (
    RevisionSettlement,
    SettlementHistory,
    SettlementSettings,
    StateName,
    TradeSettlement,
)
from members.visibility import MemberSet
from trading import queries
from trading.history.revisions import steps
from trading.models import UNSENT, Trade

Stored = dict[tuple[int, int], tuple[StateName, datetime | None]]
"""This gives the state of a trade's revision and the instant at which it was set, by the trade's id and revision."""
NOT_STORED: tuple[StateName, None] = ("INIT", None)


def in_state(trades: QuerySet[Trade], state: str) -> QuerySet[Trade]:
    """Give the trades whose present revision is in a state. An index has those of each state by id."""
    return trades.filter(UNSENT) if state == State.INIT else trades.filter(settlement_state=state)


def trades_of(members: MemberSet, state: str | None) -> QuerySet[Trade]:
    """Give these members' trades, or only those in a state."""
    trades = queries.trades_seen_by(members)
    if state == State.ACKN and not members.is_all:
        # Nearly all trades end in this state, so a member's own index is the shorter way. No index serves this test.
        return trades.filter(settlement_state__endswith=state)
    return in_state(trades, state) if state else trades


def stored_for(trade_ids: Collection[int]) -> Stored:
    rows = Settlement.objects.filter(trade__in=trade_ids).values_list("trade", "revision", "state", "at")
    return {(trade, revision): (cast(StateName, state), at) for trade, revision, state, at in rows}


def show(trades: list[Trade], *, to: MemberSet) -> list[TradeSettlement]:
    stored = stored_for([trade.id for trade in trades])
    return [TradeSettlement(queries.show_trade(t, to=to), *stored.get((t.id, t.revision), NOT_STORED)) for t in trades]


def history(members: MemberSet, trade_id: int) -> SettlementHistory:
    trade, stored = queries.find_trade(members, trade_id), stored_for([trade_id])
    revisions = [
        RevisionSettlement(number, step.state, step.at, *stored.get((trade_id, number), NOT_STORED))
        for number, step in enumerate(steps(trade), 1)
    ]
    present = stored.get((trade_id, trade.revision), NOT_STORED)
    return SettlementHistory(queries.show_trade(trade, to=members), *present, revisions)


def show_settings(row: Settings) -> SettlementSettings:
    return SettlementSettings(row.enabled, row.delay_minutes, row.revision)
