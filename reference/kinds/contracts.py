"""Schedules make most contracts. An operator may add one, move its opening or its close, or close it now."""

from datetime import UTC, datetime, timedelta
from typing import Any

from msgspec.structs import replace

from base.clock import EPOCH, TICK, instant_text
from base.days import YEARS
from base.errors import INVALID_FIELD
from base.records import is_one_line
from journal import audiences
from journal.turn import Turn
from markets import contract_events, lifecycle, models
from markets.kinds import GAS_WITHIN_DAY
from markets.listing import Listing
from markets.phases import planning
from markets.refusals import UNKNOWN_CONTRACT
from members.directory import Caller
from members.roles import Right
from messages import notices
from messages.actions import announce
from messages.refusals import FIXED_FIELD
from reference import refusals
from reference.kind import Changes, Link, RecordKind, Switch, differences
from reference.kinds.products import PRODUCTS
from reference.records import Contract
from trading.queries import last_trade_at

State = models.Contract.State

GRID_MINUTES = {"delivery_start": 15, "delivery_end": 15, "opens_at": 5, "closes_at": 5}
MAX_DELIVERY = timedelta(days=366)


class Contracts(RecordKind[Contract]):
    name = "contract"
    route = "contracts"
    model = models.Contract
    shape = Contract
    key = "id"
    read_right = Right.READ_MARKET
    reloads = (Listing,)
    links = {"product": Link(PRODUCTS, None)}
    fixed = dict.fromkeys(("product", "delivery_start", "delivery_end"), FIXED_FIELD)
    derived = ("id",)
    switches = {"close": Switch(State.CLOSED, "closed")}
    final_state = State.CLOSED
    unknown = UNKNOWN_CONTRACT
    taken = refusals.CONTRACT_EXISTS
    ended = refusals.CONTRACT_HAS_CLOSED

    def title(self, record: Contract) -> str:
        return f"Contract {record.name}"

    def orders(self, record: Contract) -> dict[str, Any]:
        return {"contract": record.id}

    def check(self, changes: Changes, old: Contract | None, new: Contract) -> Contract:
        now = changes.now
        if old and old.closes_at <= now:
            raise self.ended(record=self.title(old))
        if old and new.state == State.CLOSED:
            # The contract closes as any other does, in batches, and strictly after its last trade.
            return replace(old, closes_at=max(now, (last_trade_at(old.id) or EPOCH) + TICK))
        changed = differences(old, new)
        new = replace(new, **{name: _on_grid(new, name) for name in GRID_MINUTES if name in changed})
        if old and "opens_at" in changed and old.opens_at <= now:
            raise refusals.CONTRACT_HAS_OPENED(field="opens_at")
        if new.closes_at <= now:
            raise refusals.CONTRACT_ENDS_IN_PAST(field="closes_at")
        is_within_day = changes.get(PRODUCTS, new.product).kind == GAS_WITHIN_DAY
        last_close = "delivery_end" if is_within_day else "delivery_start"
        for field, is_valid, cause in (
            ("delivery_end", new.delivery_start < new.delivery_end, "after delivery_start"),
            ("delivery_end", new.delivery_end - new.delivery_start <= MAX_DELIVERY, "within a year of delivery_start"),
            ("closes_at", new.opens_at < new.closes_at, "after opens_at"),
            ("closes_at", new.closes_at <= getattr(new, last_close), f"at or before {last_close}"),
        ):
            if not is_valid:
                raise refusals.CONTRACT_TIMES_REVERSED(field=field, cause=cause)
        others = models.Contract.objects.filter(product__name=new.product).exclude(id=old.id if old else 0)
        if twin := others.filter(delivery_start=new.delivery_start, delivery_end=new.delivery_end).first():
            raise self.taken(field="delivery_start", record=f"Contract {twin.name}")
        if "name" in changed and is_one_line(new.name) and (twin := others.filter(name=new.name).first()):
            raise self.taken(field="name", record=f"Contract {twin.id}")
        return replace(new, id=old.id if old else 0, state=State.OPEN if new.opens_at <= now else State.PENDING)

    def after(self, turn: Turn, old: Contract | None, new: Contract) -> None:
        if old is None or (old.state == State.PENDING and old.opens_at != new.opens_at):
            planning.plan(turn, [new.id])
        elif old.closes_at != new.closes_at:
            planning.replan(turn, [turn.reference(Listing).contracts[new.id]])
        if new.state == State.OPEN and (old is None or old.state == State.PENDING):
            contract_events.publish(turn, models.Contract.objects.filter(id=new.id))
        if new.closes_at <= turn.now:
            lifecycle.close(turn, contract=turn.reference(Listing).contracts[new.id])
        elif old and (slots := _moved(old, new)):
            announce(turn, notices.CONTRACT_MOVED, audiences.OPERATORS, **slots)
            announce(turn, notices.CONTRACT_MOVED_PUBLIC, audiences.EVERYONE, **slots)

    def announce_change(self, turn: Turn, actor: Caller, old: Contract, new: Contract) -> None:
        if slots := _moved(old, new):
            announce(turn, notices.CONTRACT_MOVED_BY, audiences.OPERATORS, actor=actor.code, **slots)


def _moved(old: Contract, new: Contract) -> dict[str, str] | None:
    """Give the slots of the notices about a contract's new times, if it has any."""
    if (old.opens_at, old.closes_at) == (new.opens_at, new.closes_at):
        return None
    times = {"opens": instant_text(new.opens_at), "closes": instant_text(new.closes_at)}
    return times | {"product": new.product, "contract": new.name}


def _on_grid(contract: Contract, field: str) -> datetime:
    instant: datetime = getattr(contract, field)
    if instant.year not in YEARS:
        raise INVALID_FIELD(field=field, cause=f"must be in the years {YEARS[0]} to {YEARS[-1]}")
    if (instant - EPOCH) % timedelta(minutes=GRID_MINUTES[field]):
        raise refusals.CONTRACT_OFF_GRID(field=field, minutes=GRID_MINUTES[field])
    return instant.astimezone(UTC)


CONTRACTS = Contracts()
