"""The topics within which public events are numbered. The Cloud Stream offers each as a subject of that name."""

from functools import lru_cache

from journal.turn import Turn
from markets.listing import Listing
from markets.models import Contract

COMMODITIES = ("gas", "power")
GAS_AREAS = ("cegh-vtp", "cz-vtp", "etf", "nbp", "peg", "pvb", "the", "ttf", "ztp")
OTHERS = "others"


def area_name(commodity: str, market_area: str) -> str:
    name = market_area.lower()
    if commodity == "gas":
        return name if name in GAS_AREAS else OTHERS
    return OTHERS if name == "reference" or name.startswith(("trx_", "stl_")) else name


@lru_cache(maxsize=4_096)
def of_market(commodity: str, market_area: str) -> str:
    """Orders and trades."""
    return f"energy_{commodity}_{area_name(commodity, market_area)}"


def of_settlement(commodity: str, market_area: str) -> str:
    return f"energy_{commodity}_stl_{area_name(commodity, market_area)}"


def of_reference(commodity: str) -> str:
    return f"energy_{commodity}_reference"


def of_book(turn: Turn, contract: int, market_area: str) -> str:
    """A contract's commodity never changes, so a turn that closes many need not load the listing after each."""
    if listed := turn.references_at_start[Listing].contracts.get(contract):
        return of_market(listed.product.commodity, market_area)
    product = Contract.objects.values_list("product", flat=True).get(id=contract)  # It has closed, or is new.
    return of_market(turn.reference(Listing).products[product].commodity, market_area)
