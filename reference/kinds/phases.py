"""These rules check a product's schedule of phases, and have contracts follow a change that bears on it."""

from collections.abc import Iterable
from typing import Annotated

import msgspec
from msgspec.structs import asdict

from base.errors import INVALID_FIELD
from journal.turn import Turn
from markets.listing import Listing
from markets.phases import NOT_WITH_LIFTS, planning, queries, schedule
from markets.phases.state import Phases
from reference.records import Contract, Product


class PhasedContract(Contract, frozen=True):
    phases: Annotated[
        list[queries.Phase] | msgspec.UnsetType,
        msgspec.Meta(description="A market area that is not listed trades continuously. With none, this is left out."),
    ] = msgspec.UNSET


def with_phases(contracts: list[Contract]) -> list[Contract]:
    """A contract is read with its phases, which are no part of its record."""
    books = queries.books([each.id for each in contracts])
    return [
        PhasedContract(**asdict(each), phases=list(books[each.id].values())) if each.id in books else each
        for each in contracts
    ]


def check_phases(product: Product, market_areas: Iterable[str]) -> None:
    try:
        named = schedule.market_areas(product.phases)
    except ValueError as fault:
        raise INVALID_FIELD(field="phases", cause=str(fault)) from None
    if named and (strange := named.difference(market_areas)):
        raise INVALID_FIELD(field="phases", cause=f"names {min(strange)[:40]}, which is no market area of the product")
    scheduled = {step.phase for steps in schedule.parse(product.phases).values() for step in steps}
    if product.hit_and_lift and (senseless := scheduled.intersection(NOT_WITH_LIFTS)):
        raise INVALID_FIELD(field="phases", cause=f"cannot have {min(senseless)} in a lift product")


def follow_product(turn: Turn, old: Product, new: Product) -> None:
    """Call this before a deleted product's contracts leave the listing."""
    if new.state != "deleted" and (old.phases, old.areas) == (new.phases, new.areas):
        return
    contracts = [each for each in turn.reference(Listing).contracts.values() if each.product.name == new.name]
    if new.state == "deleted":
        for contract in contracts:
            turn.live_state(Phases).delete(turn, contract.id)
    else:
        planning.replan(turn, contracts)


def follow_area(turn: Turn, area: str) -> None:
    """A delivery area that has moved may bring its products into another market area."""
    planning.replan(turn, (each for each in turn.reference(Listing).contracts.values() if area in each.product.areas))
