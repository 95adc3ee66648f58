"""These tables declare the order types and their fields, for the commands, checks, history, files and screen."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from base.errors import Reason
from trading import refusals
from trading.book.order import BALANCE, BLOCK, ICEBERG, IMMEDIATE, INDICATIVE, LIFT, LIMIT, OFF_BOOK, OTC, QUOTE, STOP
from trading.book.refusals import (
    LIFT_NOT_IMMEDIATE,
    NO_INDICATIVE_ORDERS,
    NO_LIFT_ORDERS,
    NO_LIFT_TARGET,
    RESTRICTED_INDICATIVE,
    TARGET_WITHOUT_LIFT,
)
from trading.phases import refusals as phase_refusals

RESTRICTIONS = {"NON": "None", "IOC": "Immediate or cancel", "FOK": "Fill or kill", "AON": "All or none"}


class TypeField(NamedTuple):
    """Only some types have this field, and `misplaced` refuses it on any other. One with a unit is a stored amount."""

    label: str
    misplaced: Reason
    unit: Literal["price", "quantity"] | None = None


TYPE_FIELDS = {
    "peak": TypeField("Peak", refusals.PEAK_WITHOUT_ICEBERG, "quantity"),
    "peak_price_delta": TypeField("Peak price delta", refusals.DELTA_WITHOUT_ICEBERG, "price"),
    "stop_price": TypeField("Stop price", refusals.STOP_PRICE_WITHOUT_STOP, "price"),
    "last_contract": TypeField("Last contract", refusals.SPAN_WITHOUT_BLOCK),
    "counterparty": TypeField("Counterparty", refusals.COUNTERPARTY_WITHOUT_OTC),
    "lifts": TypeField("Order to lift", TARGET_WITHOUT_LIFT),
}
TYPE_AMOUNTS = tuple(name for name, field in TYPE_FIELDS.items() if field.unit)


@dataclass(frozen=True, slots=True)
class OrderType:
    label: str
    form_label: str = ""
    """A form that enters the type shows this label, if it has one."""
    switch: tuple[str, Reason] | None = None
    """The switch is the product's field that allows the type, with the refusal for when it is off."""
    fields: tuple[str, ...] = ()
    missing: Reason | None = None
    """This refuses an order that lacks the first of `fields`. Without it, every field is optional."""
    restrictions: tuple[str, ...] = ("NON",)
    """The screen offers the restrictions in this order. `wrong_restriction` refuses all others but NON."""
    wrong_restriction: Reason | None = None
    is_whole: bool = False
    """A whole type never trades in part, so it does not matter to it whether its product is all-or-none."""
    is_registered: bool = False
    """Only an operator enters a registered type, as one side of a pre-arranged trade."""

    def restrictions_in(self, *, all_or_none: bool) -> list[str]:
        """List the restrictions that the type can have in a product that is all-or-none, or in one that is not."""
        allowed = ("AON", "FOK") if all_or_none else ("NON", "IOC", "FOK")
        return [name for name in self.restrictions if self.is_whole or name in allowed]


ORDER_TYPES = {
    LIMIT: OrderType("Limit", restrictions=("NON", "IOC", "AON", "FOK")),
    ICEBERG: OrderType(
        "Iceberg",
        switch=("allows_iceberg", refusals.NO_ICEBERGS),
        fields=("peak", "peak_price_delta"),
        missing=refusals.NO_PEAK,
        wrong_restriction=refusals.RESTRICTED_ICEBERG_OR_OTC,
    ),
    STOP: OrderType(
        "Stop",
        switch=("allows_stop", refusals.NO_STOPS),
        fields=("stop_price",),
        missing=refusals.NO_STOP_PRICE,
        wrong_restriction=refusals.RESTRICTED_STOP,
    ),
    BLOCK: OrderType(
        "Block",
        switch=("allows_block", refusals.NO_BLOCKS),
        fields=("last_contract",),
        missing=refusals.NO_LAST_CONTRACT,
        restrictions=("AON", "IOC"),
        wrong_restriction=refusals.RESTRICTED_BLOCK,
        is_whole=True,
    ),
    QUOTE: OrderType(
        "Quote",
        "One side of a quote",
        switch=("allows_quotes", refusals.NO_QUOTES),
        wrong_restriction=refusals.RESTRICTED_QUOTE,
    ),
    BALANCE: OrderType(
        "Balance",
        switch=("allows_balance", phase_refusals.NO_BALANCE_ORDERS),
        fields=("last_contract",),
        restrictions=IMMEDIATE,
    ),
    INDICATIVE: OrderType(
        "Indicative",
        switch=("allows_indicative", NO_INDICATIVE_ORDERS),
        fields=("last_contract",),
        wrong_restriction=RESTRICTED_INDICATIVE,
        is_whole=True,
    ),
    LIFT: OrderType(
        "Lift",
        switch=("hit_and_lift", NO_LIFT_ORDERS),
        fields=("lifts",),
        missing=NO_LIFT_TARGET,
        restrictions=("IOC", "FOK"),
        wrong_restriction=LIFT_NOT_IMMEDIATE,
    ),
    OTC: OrderType(
        "OTC",
        "OTC offer",
        switch=("allows_otc", refusals.NO_OTC),
        fields=("counterparty", "last_contract"),
        missing=refusals.NO_COUNTERPARTY,
        wrong_restriction=refusals.RESTRICTED_ICEBERG_OR_OTC,
        is_whole=True,
    ),
    "OPT": OrderType(
        "OPT",
        "OPT: announced in public, without its price",
        switch=("allows_opt", refusals.NO_OPT),
        fields=("last_contract",),
        is_whole=True,
        is_registered=True,
    ),
    "PNC": OrderType(
        "PNC",
        "PNC: private and confidential",
        switch=("allows_pnc", refusals.NO_PNC),
        fields=("last_contract",),
        is_whole=True,
        is_registered=True,
    ),
}
TRADERS_TYPES = {name: kind for name, kind in ORDER_TYPES.items() if not kind.is_registered}
REGISTERED_TYPES = {name: kind for name, kind in ORDER_TYPES.items() if kind.is_registered}
LIFT_PRODUCT_TYPES = (LIMIT, ICEBERG, INDICATIVE, LIFT, *OFF_BOOK)
"""A lift product takes only these types, whatever its switches say."""
