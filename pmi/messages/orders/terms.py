"""This module reads the terms that several of M7's order messages share."""

from collections.abc import Collection
from datetime import datetime
from functools import lru_cache
from typing import Annotated, NamedTuple, TypeVar

from msgspec import Meta, field

from base.errors import INVALID_FIELD, Reason
from base.wire import MAX_WHOLE_DIGITS, PRINTABLE, Amount
from markets.listing import ListedContract, ListedProduct, Listing
from markets.m7_names import Names
from markets.refusals import UNKNOWN_AREA
from pmi.messages.orders import refusals
from pmi.wire import amounts
from pmi.wire.reading import Int, Long, Name, Shape, in_utc
from trading.book.order import (
    ACCOUNT_TYPES,
    AGENT_ACCOUNT,
    BALANCE,
    BLOCK,
    ICEBERG,
    INDICATIVE,
    LIFT,
    LIMIT,
    OTC,
    QUOTE,
    STOP,
)
from trading.refusals import NO_AREA, UNKNOWN_ACCOUNT_TYPE

T = TypeVar("T", bound=str)

LABEL_CHARACTERS = 40
AccountId = Annotated[str, Meta(max_length=32)]
AreaId = Annotated[str, Meta(min_length=16, max_length=16)]
ClientId = Annotated[str, Meta(max_length=LABEL_CHARACTERS, pattern=PRINTABLE)]
OrderText = Annotated[str, Meta(max_length=250)]

TYPES = {
    "O": LIMIT,
    "I": ICEBERG,
    "B": BLOCK,
    "S": STOP,
    "C": INDICATIVE,
    "H": LIFT,
    "L": BALANCE,
    "E": OTC,
    "N": "PNC",
    "Q": QUOTE,
}
_LETTERS = {kind: letter for letter, kind in TYPES.items()} | {"OPT": "E"}
LACKING: dict[str, Reason] = {"W": refusals.NO_INDICATIVE_QUOTES}
"""M7 has these types, and no product here takes them."""

_USUAL = amounts.Shift(amounts.USUAL_PRICE_SHIFT), amounts.Shift(amounts.USUAL_QUANTITY_SHIFT)


class ClearingHouse(Shape, frozen=True, kw_only=True):
    clg_hse_code: Name
    clg_acct_id: Int


class Terms(Shape, frozen=True, kw_only=True):
    """An order has these attributes both when it is entered and when it is modified."""

    cl_ordr_id: ClientId | None = None
    txt: OrderText | None = None
    stop_px: Long | None = None
    ppd: Long | None = None
    display_qty: Int | None = None
    ordr_exe_restriction: Name | None = None
    validity_res: Name | None = None
    validity_date: datetime | None = None
    aot: bool = False
    houses: list[ClearingHouse] = field(name="ClgHse", default_factory=list)


class Place(NamedTuple):
    """This is the contract or the span that an order names. One that is not listed has no product."""

    contract: int
    last_contract: int | None
    product: ListedProduct | None

    @classmethod
    def of(cls, listing: Listing, contract_id: int) -> "Place":
        first, last = amounts.split_contract_id(contract_id)
        listed: ListedContract | None = listing.contracts.get(first)
        return cls(first, last, listed.product if listed else None)

    @property
    def shifts(self) -> tuple[amounts.Shift, amounts.Shift]:
        """Give the shifts of prices and quantities. The action refuses a contract that is not listed anyway."""
        return amounts.shifts_of(self.product)[:2] if self.product else _USUAL


def letter_of(kind: str) -> str:
    """A type that M7 lacks rests as a limit order does, and is shown as one."""
    return _LETTERS.get(kind, _LETTERS[LIMIT])


def one_of(sent: T, allowed: Collection[str], name: str) -> T:
    """The schema lets most enumerations hold any text, so a wrong one is a matter of business validation."""
    if sent not in allowed:
        raise INVALID_FIELD(field=name, cause=f"must be {' or '.join(allowed)}")
    return sent


@lru_cache(maxsize=16_384)
def amount(shift: amounts.Shift, sent: int, name: str) -> Amount:
    try:
        return shift.read(sent)
    except ValueError:
        raise INVALID_FIELD(field=name, cause=f"must have at most {MAX_WHOLE_DIGITS + shift.digits} digits") from None


def valid_until(sent: Terms) -> datetime | None:
    """Only a GTD order has an end of its own. Bots send a date with other orders too, which means nothing."""
    if sent.validity_res is None or one_of(sent.validity_res, ("GFS", "GTD", "NON"), "validityRes") != "GTD":
        return None
    if sent.validity_date is None:
        raise refusals.NO_VALIDITY_DATE(field="validityDate")
    return in_utc(sent.validity_date)


def area_named(names: Names, listing: Listing, sent: str) -> str:
    if (area := names.areas.ours.get(sent)) is None or area not in listing.areas:
        raise UNKNOWN_AREA(field="area", area=sent)
    return area


def only_area(listing: Listing, product: ListedProduct | None, *, user: str, group: str) -> str:
    """Give the area of an order that names none, if its trader and its group can trade its product in just one."""
    offered = product.areas if product else listing.areas
    own = [area for area in offered if group in listing.areas[area].groups and listing.allows_area(user, area)]
    if len(own) != 1:
        raise NO_AREA(field="area")
    return own[0]


def check_account_type(sent: str | None) -> None:
    if sent is not None and sent not in ACCOUNT_TYPES:
        raise UNKNOWN_ACCOUNT_TYPE(field="clearing_account_type")


def clearing(names: Names, product: ListedProduct | None, kind: str | None, account_id: int | None) -> dict[str, str]:
    """Give a command's clearing fields. M7 asks every order for a type, but only some products here take `P`."""
    is_kept = kind == AGENT_ACCOUNT or (product and product.needs_clearing_account)
    fields = {"clearing_account_type": kind} if kind and is_kept else {}
    if account_id:
        fields["clearing_account"] = names.account_of_id.get(account_id, f"#{account_id}")
    return fields
