"""The rules of each kind of reference data."""

from typing import Any

from reference.kind import RecordKind
from reference.kinds.areas import DELIVERY_AREAS, MARKET_AREAS
from reference.kinds.clearing import CLEARING_ACCOUNTS, CLEARING_HOUSES
from reference.kinds.contracts import CONTRACTS
from reference.kinds.interconnectors import INTERCONNECTORS
from reference.kinds.members import GROUPS, MEMBERS
from reference.kinds.products import PRODUCTS
from reference.kinds.users import USERS

__all__ = [
    "CLEARING",
    "CLEARING_ACCOUNTS",
    "CLEARING_HOUSES",
    "CONTRACTS",
    "DELIVERY_AREAS",
    "GROUPS",
    "INTERCONNECTORS",
    "KINDS",
    "MARKET_AREAS",
    "MEMBERS",
    "PRODUCTS",
    "USERS",
]

CLEARING: list[RecordKind[Any]] = [CLEARING_HOUSES, CLEARING_ACCOUNTS]
"""Deactivating a record of these kinds deletes its orders, where any other kind hibernates them."""
KINDS: list[RecordKind[Any]] = [
    MARKET_AREAS,
    DELIVERY_AREAS,
    INTERCONNECTORS,
    PRODUCTS,
    CONTRACTS,
    MEMBERS,
    GROUPS,
    USERS,
    *CLEARING,
]
"""Each kind links only to the kinds before it."""
