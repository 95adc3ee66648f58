"""This module says which orders the ticket offers in a product: those that its phase and the trader's rights allow."""

from base.errors import Refusal
from markets.listing import ListedProduct
from markets.phases import BALANCING, CLOSED, NAMES
from trading.book.order import BALANCE, IMMEDIATE, LIFT, OFF_BOOK
from trading.book.order_types import TRADERS_TYPES
from trading.book.phase_rules import RULES
from trading.orders.order_types import check_offered

MATCHING_PHASES = [phase for phase, rules in RULES.items() if rules.matches]


def by_phase(product: ListedProduct, *, may_balance: bool) -> dict[str, dict[str, list[str]]]:
    """Give each phase's types, each with its restrictions."""
    types = {
        name: [r for r in kind.restrictions_in(all_or_none=product.all_or_none) if _takes(product, name, r)]
        for name, kind in TRADERS_TYPES.items()
        if name != BALANCE or may_balance
    }
    return {
        phase: {
            name: left
            for name, restrictions in types.items()
            if (left := [r for r in restrictions if _fits(product, phase, name, r)])
        }
        for phase in NAMES
    }


def _takes(product: ListedProduct, kind: str, restriction: str) -> bool:
    try:
        check_offered(product, kind, restriction, spans=False)
    except Refusal:
        return False
    return True


def _fits(product: ListedProduct, phase: str, kind: str, restriction: str) -> bool:
    """An immediate order that could meet nothing is left out, also where the exchange would only cancel it."""
    if phase == CLOSED or (phase == BALANCING and kind in OFF_BOOK):
        return False
    if kind == BALANCE:
        return phase == BALANCING
    return restriction not in IMMEDIATE or (RULES[phase].matches and (kind == LIFT or not product.hit_and_lift))
