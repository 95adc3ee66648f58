"""The rules of each kind of reference data."""

from typing import Any

from reference.kind import Kind
from reference.kinds.areas import DELIVERY_AREAS, MARKET_AREAS
from reference.kinds.contracts import CONTRACTS
from reference.kinds.members import GROUPS, MEMBERS
from reference.kinds.products import PRODUCTS
from reference.kinds.users import USERS

__all__ = ["CONTRACTS", "DELIVERY_AREAS", "GROUPS", "KINDS", "MARKET_AREAS", "MEMBERS", "PRODUCTS", "USERS"]

KINDS: list[Kind[Any]] = [MARKET_AREAS, DELIVERY_AREAS, PRODUCTS, CONTRACTS, MEMBERS, GROUPS, USERS]
"""Each links only to those before it."""
