"""A member's exposure is how long or short it would be if all its active orders of one side traded."""

from collections.abc import Mapping

from markets.listing import ListedContract
from risk.positions.holdings import Scope


def exposure(
    net: int, active: Mapping[int, int], *, contracts: Mapping[int, ListedContract], scope: Scope, side: str
) -> int:
    """Add the `active` orders of a product or a commodity to the `net` position in it.

    The result, `net` and each contract's value in `active` are in millionths of MW minutes.
    """
    if isinstance(scope, str):
        ordered = sum(energy for c, energy in active.items() if contracts[c].product.commodity == scope)
    else:
        ordered = sum(energy for c, energy in active.items() if contracts[c].product.id == scope)
    return ordered + (net if side == "BUY" else -net)
