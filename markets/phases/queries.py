"""The phases as the table has them, for reads outside a turn."""

from collections.abc import Collection, Mapping
from datetime import datetime

import msgspec
from django.db.models import QuerySet

from journal.journal import read_head
from markets.listing import ListedContract, Listing
from markets.models import ContractPhase
from markets.phases import BY_SCHEDULE, CLOSED, CONTINUOUS
from markets.phases.state import BookPhase

REVISIONS = "phase"
"""This counter on the journal's head numbers all changes, so a contract's highest revision rises with each."""


class Phase(msgspec.Struct, frozen=True):
    """A contract's phase in one market area. With no `ends_at`, it lasts until the contract closes."""

    contract: int
    market_area: str
    phase: str
    cause: str
    started_at: datetime
    ends_at: datetime | None
    next_phase: str
    revision: int


def show(contract: int, market_area: str, book: BookPhase) -> Phase:
    times = book.started_at, book.ends_at
    return Phase(contract, market_area, book.phase, book.cause, *times, book.next_phase, book.revision)


def books(contracts: Collection[int] | None = None) -> dict[int, dict[str, Phase]]:
    """Give the rows of these contracts, or of all, by contract and market area. A book with none is continuous."""
    found: dict[int, dict[str, Phase]] = {}
    for row in _rows(contracts).order_by("contract", "market_area").values_list(*Phase.__struct_fields__):
        found.setdefault(row[0], {})[row[1]] = Phase(*row)
    return found


def special(contracts: Collection[int] | None = None) -> dict[int, dict[str, str]]:
    """Give the phases of only the books that do not trade continuously, as `Phases.special` does."""
    found: dict[int, dict[str, str]] = {}
    for contract, area, phase in (
        _rows(contracts).exclude(phase=CONTINUOUS).values_list("contract", "market_area", "phase")
    ):
        found.setdefault(contract, {})[area] = phase
    return found


def phase_of(contract: int, market_area: str) -> str:
    rows = ContractPhase.objects.filter(contract=contract, market_area=market_area)
    return rows.values_list("phase", flat=True).first() or CONTINUOUS


def latest_revision() -> int:
    return int(read_head().counters.get(REVISIONS, 0))


def everywhere(listing: Listing, contract: ListedContract, stored: Mapping[str, Phase]) -> list[Phase]:
    """Give a contract's phase in each of its market areas, also in those that have no row."""
    return [
        stored.get(area) or Phase(contract.id, area, CONTINUOUS, BY_SCHEDULE, contract.opens_at, None, CLOSED, 0)
        for area in market_areas_of(listing, contract)
    ]


def market_areas_of(listing: Listing, contract: ListedContract) -> list[str]:
    return sorted({listing.areas[area].market_area for area in contract.product.areas})


def _rows(contracts: Collection[int] | None) -> QuerySet[ContractPhase]:
    return ContractPhase.objects.all() if contracts is None else ContractPhase.objects.filter(contract__in=contracts)
