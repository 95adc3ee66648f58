"""Halting and resuming. A halt is a flag that matching obeys at once; its orders are hibernated in batches."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Annotated, Literal

import msgspec

from base.errors import INVALID_FIELD, UNAVAILABLE, Refusal
from base.wire import Id, Input, Label
from journal import audiences
from journal.memory import References
from journal.schedules import Due
from journal.turn import Reported, Turn
from markets import notices, refusals
from markets.listing import ListedContract, Listing
from markets.models import Halt, PendingSweep
from markets.phases.resuming import start_auctions
from markets.queries import check_market_area, live_contract
from markets.schedule import DAY_MINUTES
from members.directory import SYSTEM, Caller, require
from members.requests import RequireSwept, Sweep
from members.roles import Right
from messages.actions import announce

_NOTICES = {  # For those concerned, and for the operators.
    ("market", True): (notices.MARKET_HALTED, notices.MARKET_HALTED_BY),
    ("market", False): (notices.MARKET_RESUMED, notices.MARKET_RESUMED_BY),
    ("delivery_area", True): (notices.AREA_HALTED, notices.AREA_HALTED_BY),
    ("delivery_area", False): (notices.AREA_RESUMED, notices.AREA_RESUMED_BY),
    ("contract", True): (notices.CONTRACT_HALTED, notices.CONTRACT_HALTED_BY),
    ("contract", False): (notices.CONTRACT_RESUMED, notices.CONTRACT_RESUMED_BY),
}
_ALREADY = {
    ("market", True): notices.MARKET_HALTED_ALREADY,
    ("market", False): notices.MARKET_TRADES_ALREADY,
    ("market_area", True): notices.MARKET_AREA_HALTED_ALREADY,
    ("market_area", False): notices.MARKET_AREA_TRADES_ALREADY,
    ("area", True): notices.AREA_HALTED_ALREADY,
    ("area", False): notices.AREA_TRADES_ALREADY,
}


class HaltTarget(Input, frozen=True):
    """The whole market, a market area, a delivery area, or a contract: everywhere, or in one of those."""

    scope: Literal["market", "area", "contract"]
    market_area: Annotated[Label | None, msgspec.Meta(description="Stands for all its delivery areas.")] = None
    area: Label | None = None
    contract: Id | None = None


class Resumption(HaltTarget, frozen=True):
    auction_minutes: Annotated[
        Annotated[int, msgspec.Meta(ge=0, le=DAY_MINUTES)] | msgspec.UnsetType,
        msgspec.Meta(
            description="Books resume with a call auction this long, or none. By default, as their product says."
        ),
    ] = msgspec.UNSET


@dataclass(frozen=True)
class Switches:
    """What a target stands for. The whole market is the one area None."""

    name: str
    areas: list[str | None]
    contract: ListedContract | None = None

    @property
    def contract_id(self) -> int | None:
        return self.contract.id if self.contract else None


def switches(listing: Listing, target: HaltTarget, *, to_halt: bool) -> Switches:
    """The switches of a target that are not yet as wanted. Refuses if there are none."""
    asked = named(listing, target)
    areas = [area for area in asked.areas if ((area, asked.contract_id) in listing.halts) != to_halt]
    if not areas:
        what = asked.name[0].upper() + asked.name[1:]
        raise (refusals.ALREADY_HALTED if to_halt else refusals.ALREADY_TRADING)(what=what)
    if asked.contract and not to_halt and (halted := [area for area in areas if (area, None) in listing.halts]):
        raise refusals.CONTRACT_IN_HALTED_AREA(area=halted[0])
    return Switches(asked.name, areas, asked.contract)


def halt(turn: Turn, *, actor: Caller, target: HaltTarget) -> Switches:
    require(turn, actor, Right.OPERATE)
    return switch(turn, actor=actor.code, target=target, to_halt=True)


def resume(turn: Turn, *, actor: Caller, target: HaltTarget) -> Switches:
    """No order comes back by itself."""
    require(turn, actor, Right.OPERATE)
    return switch(turn, actor=actor.code, target=target, to_halt=False)


def switch(turn: Turn, *, actor: str, target: HaltTarget, to_halt: bool) -> Switches:
    """For an operator whose right has been checked. It changes nothing before it refuses."""
    listing = turn.reference(Listing)
    name = named(listing, target).name
    try:
        found = switches(listing, target, to_halt=to_halt)
    except Refusal as refusal:
        if target.contract:
            raise
        kind = _ALREADY["market_area" if target.market_area else target.scope, to_halt]
        report = partial(announce, kind=kind, audience=audiences.OPERATORS, actor=actor, what=name)
        raise Reported(refusal, report) from None
    if to_halt:
        Halt.objects.bulk_create(
            Halt(area_id=area, contract_id=found.contract_id, at=turn.now, actor=actor) for area in found.areas
        )
    else:
        if listing.sweep_due_at:  # A breach alone is no obstacle, as its orders stay out of trading anyway.
            turn.ask(RequireSwept())
        for area in found.areas:
            Halt.objects.filter(area=area, contract=found.contract_id).delete()
    _tell(turn, actor, found, is_halt=to_halt)
    if to_halt:
        if target.market_area and not target.contract:
            halted = sorted(area for area, contract in turn.reference(Listing).halts if area and not contract)
            announce(turn, notices.AREAS_IN_HALT, audiences.EVERYONE, areas=", ".join(halted))
        sweep(turn)
    else:
        minutes = target.auction_minutes if isinstance(target, Resumption) else msgspec.UNSET
        start_auctions(turn, halted=listing, minutes=None if minutes is msgspec.UNSET else minutes)
    return found


def extend(turn: Turn, *, to: Collection[str], beside: Collection[str], contract: int | None = None) -> None:
    """Halt areas that join others which are all halted, or a halted market area or contract would trade there."""
    halts = turn.reference(Listing).halts
    if beside and all((area, contract) in halts for area in beside):
        joining = (area for area in to if (area, contract) not in halts)
        Halt.objects.bulk_create(
            Halt(area_id=area, contract_id=contract, at=turn.now, actor=SYSTEM.code) for area in joining
        )
        turn.reference_changed(Listing)


def check_swept(listing: Listing) -> None:
    """Trading must not start again with orders that a halt was still to hibernate."""
    if listing.sweep_due_at:
        raise UNAVAILABLE(cause="a halt or a breach is still hibernating orders")


def sweep(turn: Turn) -> None:
    """Hibernate the orders under a halt, a breach or an inactive product. What does not fit this turn stays due."""
    turn.ask(Sweep())
    if turn.is_full == bool(turn.reference(Listing).sweep_due_at):
        return
    if turn.is_full:
        PendingSweep.objects.create(at=turn.now)
    else:
        PendingSweep.objects.all().delete()
    turn.reference_changed(Listing)


def due_sweep(references: References, now: datetime) -> Iterator[Due]:
    if at := references[Listing].sweep_due_at:
        yield Due(at, "hibernate the orders under a halt or a breach", sweep)


def named(listing: Listing, target: HaltTarget) -> Switches:
    takes = {"market": (), "area": ("market_area", "area"), "contract": ("market_area", "area", "contract")}
    for field in takes["contract"]:
        if getattr(target, field) and field not in takes[target.scope]:
            raise INVALID_FIELD(field=field, cause=f"does not go with the scope {target.scope}")
    if target.scope == "market":
        return Switches("the market", [None])
    if target.area and target.market_area:
        raise INVALID_FIELD(field="area", cause="does not go with market_area")
    areas, name = list(listing.areas), ""
    if target.area:
        if target.area not in listing.areas:
            raise refusals.UNKNOWN_AREA(field="area", area=target.area)
        areas, name = [target.area], f"delivery area {target.area}"
    elif target.market_area:
        check_market_area(target.market_area)
        areas = [code for code in areas if listing.areas[code].market_area == target.market_area]
        name = f"market area {target.market_area}"
        if not areas:
            raise INVALID_FIELD(field="market_area", cause="has no delivery areas")
    if target.scope == "area":
        if not name:
            raise INVALID_FIELD(field="area", cause="or market_area is required")
        return Switches(name, [*areas])
    contract = live_contract(listing, target.contract)
    if contract.product.areas.isdisjoint(areas):
        raise refusals.AREA_NOT_IN_PRODUCT(product=contract.product.name, area=target.area or target.market_area)
    name = f"{contract.product.name} {contract.name}" + (f" in {name}" if name else "")
    return Switches(name, [area for area in areas if area in contract.product.areas], contract)


def _tell(turn: Turn, actor: str, found: Switches, *, is_halt: bool) -> None:
    areas, contract = [area for area in found.areas if area], found.contract
    scope = "contract" if contract else "delivery_area" if areas else "market"
    public, private = _NOTICES[scope, is_halt]
    action, slots = f"{scope}.{'halted' if is_halt else 'resumed'}", {"actor": actor}
    told: list[tuple[str, dict[str, str]]] = [] if areas else [(audiences.EVERYONE, {})]
    by_market_area = defaultdict(list)
    for area in areas:
        by_market_area[turn.reference(Listing).areas[area].market_area].append(area)
    for market_area, codes in by_market_area.items():
        for text in [", ".join(codes)] if contract else codes:
            told.append((audiences.MARKET_AREAS, {"market_area": market_area, "areas": text}))
    if contract:
        slots |= {"product": contract.product.name, "contract": contract.name}
        turn.audit(action, actor=actor, subject=contract.id, new={"areas": areas})
    else:
        for subject in areas or ["market"]:
            turn.audit(action, actor=actor, subject=subject)
    for audience, where in told:
        announce(turn, private, audiences.OPERATORS, **slots, **where)
        announce(turn, public, audience, **slots, **where)
    turn.reference_changed(Listing)
