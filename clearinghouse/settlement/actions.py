"""The clearing house sets settlement states here, and an operator switches them on."""

from collections.abc import Iterator
from itertools import islice

from msgspec import UNSET

from base.errors import MAX_LISTED_FAULTS, Refusal
from base.text import counted
from clearinghouse.settlement import queries, refusals, reminders
from clearinghouse.settlement.models import Settings, Settlement, State
from clearinghouse.settlement.schemas import NewStates, SettlementSettingsChange, StateName, StatesSet
from journal.table import Table
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.refusals import STALE_RECORD
from trading.models import Trade

SETTLEMENTS = Table(Settlement, ("trade_id", "revision", "state", "at"), update=("state", "at"))
COPIES = Table(Trade, ("id", "settlement_state"))
_PLACE = {state: place for place, state in enumerate(State.values)}


def set_states(turn: Turn, *, actor: Caller, new: NewStates) -> StatesSet:
    """An earlier revision can be set too, as the clearing house may have been at work on it when the trade changed."""
    require(turn, actor, Right.SETTLE)
    if not Settings.current().enabled:
        raise refusals.SWITCHED_OFF()
    turn.write_rows()
    latest = dict(Trade.objects.filter(id__in={sent.id for sent in new.trades}).values_list("id", "revision"))
    stored = queries.stored_for(latest)
    present = {(t.id, t.revision): stored.get((t.id, t.revision), queries.NOT_STORED)[0] for t in new.trades}
    if faults := list(islice(_faults(new, latest, present), MAX_LISTED_FAULTS)):
        faults[0].further = faults[1:]
        raise faults[0]
    if changed := sorted(key for key, state in present.items() if state != new.state):
        SETTLEMENTS.write([(*key, new.state, turn.now) for key in changed])
        COPIES.amend([(trade, new.state) for trade, revision in changed if revision == latest[trade]])
        subject = f"Trade {changed[0][0]}" if len(changed) == 1 else counted(len(changed), "trade")
        named = [f"{trade}/{revision}" for trade, revision in changed]
        turn.audit("settlement.state_set", actor=actor.code, subject=subject, new={"state": new.state, "trades": named})
    return StatesSet(len(changed), len(present) - len(changed))


def change_settings(turn: Turn, *, actor: Caller, change: SettlementSettingsChange) -> Settings:
    require(turn, actor, Right.OPERATE)
    row = Settings.current()
    if change.revision not in (None, row.revision):
        raise STALE_RECORD(field="revision", record="the settlement settings")
    sent = {"enabled": change.enabled, "delay_minutes": change.delay_minutes}
    if not (new := {name: value for name, value in sent.items() if value not in (UNSET, getattr(row, name))}):
        return row
    old = {name: getattr(row, name) for name in new}
    for name, value in new.items():
        setattr(row, name, value)
    if new.get("enabled"):
        row.after_trade, row.after_seq = turn.head.counters.get("trade", 0), turn.next_seq - 1
    row.revision += 1
    row.save()
    turn.audit("settlement.settings_changed", actor=actor.code, subject="Settlement settings", old=old, new=new)
    reminders.check_at(turn, turn.now if row.enabled else None)
    return row


def _faults(new: NewStates, latest: dict[int, int], present: dict[tuple[int, int], StateName]) -> Iterator[Refusal]:
    for index, sent in enumerate(new.trades):
        state, slots = present[sent.id, sent.revision], {"trade": sent.id, "revision": sent.revision}
        if sent.revision > latest.get(sent.id, 0):
            refusal = refusals.UNKNOWN_REVISION(field="revision" if sent.id in latest else "id", **slots)
        elif _PLACE[state] > _PLACE[new.state]:
            refusal = refusals.GOES_BACKWARDS(field="state", present=state, asked=new.state, **slots)
        else:
            continue
        refusal.index = index
        yield refusal
