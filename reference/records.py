"""Each kind of reference data has one immutable record, which REST, forms, files and the audit trail all use."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import time
from typing import Annotated, get_args, get_type_hints

from msgspec import Meta

from base.units import cash_text, price_text, quantity_text
from base.wire import Amount, Input, Instant, WallTime
from markets.kinds import KINDS, POWER
from members.identity.codes import AcerCode, Address, Eic, Lei, VatNumber
from members.roles import Role

Codes = Annotated[tuple[str, ...], Meta(max_length=500)]
"""A list of codes is only as long as fits one cell of a file."""
Narrowing = Annotated[Codes, Meta(description="With none, the user has all that its balancing groups have.")]
M7Code = Annotated[str | None, Meta(description="Its code in M7's API. If null, one is derived.")]
InEffect = Annotated[str | None, Meta(description="The code that M7's API uses. Set by the exchange.")]
M7Id = Annotated[int | None, Meta(description="Its number in M7's API. If null, one is derived.")]
IdInEffect = Annotated[int | None, Meta(description="The number that M7's API uses. Set by the exchange.")]

CODE_HELP = "Up to 32 letters, digits, dots, dashes or underscores. It never changes."
PHASES_HELP = (
    "Such as 'AUCT open, CONT open+15; NL: CONT open, BALA close-30', in minutes. "
    "The phases are CLSD, AUCT, CONT, SDAT and BALA. If blank, trading is continuous."
)


class Record(Input, frozen=True, kw_only=True):
    state: str = "active"
    revision: Annotated[
        int, Meta(description="Rises with each change. Send it with a change to overwrite nothing.")
    ] = 0


class Member(Record, frozen=True):
    code: str
    name: str
    suspended_by: Annotated[str | None, Meta(description="The role that suspended it. Set by the exchange.")] = None
    self_trade_prevention: bool = False
    eic: Eic = None
    lei: Lei = None
    acer_code: AcerCode = None
    vat_number: VatNumber = None
    address: Address = None
    iban: str | None = None
    m7_code: M7Code = None
    m7_code_in_effect: InEffect = None
    type: Annotated[str, Meta(description="regular, or broker if it trades for clients.")] = "regular"


class BalancingGroup(Record, frozen=True):
    code: str
    name: str
    member: str
    products: Codes = ()
    areas: Codes = ()
    otc_enabled: bool = True
    eic: Eic = None
    clients: Annotated[Codes, Meta(description="A broker's group serves these groups of other members.")] = ()


class User(Record, frozen=True):
    code: str
    name: str
    email: Annotated[str | None, Meta(description="The login. Null once the user is deleted.")]
    role: Annotated[str, Meta(description=f"One of {', '.join(Role.values)}.")]
    member: str | None = None
    balancing_groups: Codes = ()
    default_group: Annotated[str | None, Meta(description="If null, the first of its groups.")] = None
    products: Narrowing = ()
    areas: Annotated[Codes, Meta(description="With none, a trader has its groups' and a grid operator none.")] = ()
    on_behalf: Annotated[bool, Meta(description="A trader may act for the others of its member.")] = False
    m7_code: M7Code = None
    m7_code_in_effect: InEffect = None
    m7_id: M7Id = None
    m7_id_in_effect: IdInEffect = None
    own_trading: Annotated[bool, Meta(description="A broker may also trade in its own member's groups.")] = False
    balancing: Annotated[bool, Meta(description="A trader may enter balance orders.")] = False


class MarketArea(Record, frozen=True):
    code: str
    name: str
    eic: Eic = None
    m7_code: M7Code = None
    m7_code_in_effect: InEffect = None


class DeliveryArea(Record, frozen=True):
    code: str
    name: str
    market_area: str
    min_price: Annotated[Amount | None, Meta(description="Narrows each product's range here.")] = None
    max_price: Amount | None = None
    eic: Eic = None
    m7_code: M7Code = None
    m7_code_in_effect: InEffect = None


GENERAL, SCHEDULE, PRICES, QUANTITIES = "", "Schedule", "Prices, per MWh", "Quantities, in MW"
ORDERS, OFF_BOOK, RECALL, SETTLEMENT = "Orders", "Trades outside the book", "Recall", "Settlement price"
M7 = "M7's API"
SECTIONS = (GENERAL, SCHEDULE, PRICES, QUANTITIES, ORDERS, OFF_BOOK, RECALL, SETTLEMENT, M7)
"""A product's form and detail page have these headings, in this order."""


@dataclass(frozen=True)
class Shown:
    """This annotation says how the pages show a field of a product. `Meta` describes the field for the API."""

    section: str
    label: str
    help_text: str = ""
    unit: Callable[[int], str] | None = None
    """An amount needs this function, which writes its millionths as a price, a quantity or cash."""
    place: int = 0
    """A section's fields are sorted by this number, and then as the record lists them."""


class Product(Record, frozen=True):
    name: Annotated[str, Shown(GENERAL, "Name", CODE_HELP)]
    currency: Annotated[str, Shown(GENERAL, "Currency", "Three capitals, such as EUR.")]
    areas: Annotated[Codes, Shown(GENERAL, "Delivery areas")]
    time_zone: Annotated[
        str,
        Shown(
            SCHEDULE,
            "Time zone",
            "Of the delivery day, and of the opening time. Gas has Europe/Berlin, or Europe/London in NBP.",
        ),
    ]
    tick: Annotated[Amount, Shown(PRICES, "Tick", "Every price is a multiple of this.", unit=price_text)]
    min_price: Annotated[Amount, Shown(PRICES, "Lowest price", unit=price_text)]
    max_price: Annotated[Amount, Shown(PRICES, "Highest price", unit=price_text)]
    lot: Annotated[Amount, Shown(QUANTITIES, "Lot", "Every quantity is a multiple of this.", unit=quantity_text)]
    max_quantity: Annotated[Amount, Shown(QUANTITIES, "Largest quantity", unit=quantity_text, place=1)]
    kind: Annotated[
        str,
        Meta(description=f"One of {', '.join(KINDS)}."),
        Shown(SCHEDULE, "Kind", "A gas product's deliveries and expiry times follow from its kind.", place=-1),
    ] = POWER
    period_minutes: Annotated[
        int,
        Meta(description="Required for power. For gas it follows from the kind."),
        Shown(SCHEDULE, "Contracts", place=-1),
    ] = 0
    min_quantity: Annotated[
        Amount | None, Shown(QUANTITIES, "Smallest quantity", "If blank, one lot.", unit=quantity_text)
    ] = None
    opens_days_before: Annotated[
        int,
        Meta(description="Before delivery; for gas, before the close."),
        Shown(SCHEDULE, "A day opens, days before", "Before its delivery. For gas, before its close, and at least 1."),
    ] = 1
    opens_time: Annotated[
        WallTime,
        Meta(description="In its time zone. For gas it follows from the kind."),
        Shown(SCHEDULE, "A day opens at"),
    ] = time(15)
    closes_minutes_before: Annotated[
        int,
        Meta(description="For gas it follows from the kind."),
        Shown(SCHEDULE, "A contract closes, minutes before delivery"),
    ] = 5
    phases: Annotated[str, Meta(description=PHASES_HELP), Shown(SCHEDULE, "Phases", PHASES_HELP)] = ""
    resume_auction_minutes: Annotated[
        int,
        Meta(description="After a halt, its books resume with a call auction of this length. With 0, they do not."),
        Shown(SCHEDULE, "Call auction after a halt, minutes", "With 0, trading resumes at once."),
    ] = 0
    volatility_corridor: Annotated[
        Amount | None,
        Meta(description="No order trades further than this from the last price. A call auction starts instead."),
        Shown(SCHEDULE, "Volatility corridor", "Either way from the last price. If blank, none.", unit=price_text),
    ] = None
    interruption_seconds: Annotated[
        int,
        Meta(description="The length of the call auction that a price beyond the corridor starts."),
        Shown(SCHEDULE, "Volatility interruption, seconds"),
    ] = 120
    cash_limit_enabled: Annotated[bool, Shown(GENERAL, "Check orders against cash limits")] = True
    cross_border: Annotated[
        bool,
        Meta(description="Its orders meet those of other market areas, as far as capacity allows. For power only."),
        Shown(ORDERS, "Trades across borders", "Orders meet those of other market areas, as far as capacity allows."),
    ] = False
    allows_iceberg: Annotated[bool, Shown(ORDERS, "Iceberg orders")] = True
    allows_stop: Annotated[bool, Shown(ORDERS, "Stop orders")] = True
    allows_block: Annotated[bool, Shown(ORDERS, "Block orders")] = True
    allows_indicative: Annotated[bool, Shown(ORDERS, "Indicative orders")] = False
    hit_and_lift: Annotated[
        bool,
        Meta(description="Nothing matches by itself. A LIFT order names the resting order that it takes."),
        Shown(ORDERS, "Hit and lift", "Nothing matches by itself. A trader picks the order to trade with."),
    ] = False
    allows_linked: Annotated[bool, Shown(ORDERS, "Linked baskets")] = True
    allows_balance: Annotated[bool, Shown(ORDERS, "Balance orders", "They trade in the balancing phase.")] = False
    allows_quotes: Annotated[bool, Shown(ORDERS, "Quotes")] = False
    allows_otc: Annotated[bool, Shown(OFF_BOOK, "OTC offers")] = True
    allows_opt: Annotated[
        bool,
        Meta(description="Pre-arranged trades that an operator registers."),
        Shown(OFF_BOOK, "Pre-arranged trades (OPT)", "An operator registers them."),
    ] = True
    allows_pnc: Annotated[
        bool,
        Meta(description="The same, with no public notice."),
        Shown(OFF_BOOK, "Confidential trades (PNC)", "The same, with no public notice."),
    ] = True
    otc_only: Annotated[
        bool, Meta(description="It has no books."), Shown(OFF_BOOK, "Only these", "The product then has no books.")
    ] = False
    all_or_none: Annotated[
        bool,
        Meta(description="An order trades whole, with one of the same quantity."),
        Shown(ORDERS, "All or none", "Every order trades whole, with one of the same quantity."),
    ] = False
    needs_clearing_account: Annotated[
        bool,
        Meta(description="Every order then has a clearing account."),
        Shown(ORDERS, "Needs clearing accounts", "Every order names a clearing account, or gets its group's default."),
    ] = False
    max_peak_price_delta: Annotated[
        Amount | None,
        Shown(ORDERS, "Largest peak price delta", "If blank, only the price range bounds it.", unit=price_text),
    ] = None
    recall_minutes: Annotated[
        int,
        Meta(description="How long after a trade its recall may be requested."),
        Shown(RECALL, "A request may follow a trade by, minutes"),
    ] = 5
    recall_ends_minutes_before: Annotated[
        int,
        Meta(description="No request is taken this near delivery, or a within-day contract's close."),
        Shown(RECALL, "Requests end, minutes before delivery", "For within-day gas, before the close."),
    ] = 0
    min_recall_amount: Annotated[
        Amount | None,
        Meta(description="A trade worth less is not recalled."),
        Shown(RECALL, "Smallest worth of a recalled trade", "If blank, any.", unit=cash_text),
    ] = None
    settlement_minutes: Annotated[
        int,
        Meta(description="The length of the settlement price's window."),
        Shown(SETTLEMENT, "Its window lasts, minutes"),
    ] = 30
    settlement_ends_minutes_before: Annotated[
        int,
        Meta(description="How long before a contract's close that window ends."),
        Shown(SETTLEMENT, "Its window ends, minutes before the close"),
    ] = 0
    m7_code: Annotated[M7Code, Shown(M7, "M7 code", "Its name in M7's API, with no dot. If blank, its own name.")] = (
        None
    )
    m7_code_in_effect: InEffect = None


def _product_layout() -> dict[str, Shown]:
    hints = get_type_hints(Product, include_extras=True)
    shown = {name: note for name, hint in hints.items() for note in get_args(hint) if isinstance(note, Shown)}
    shown["state"] = Shown(GENERAL, "State", "The currency and the schedule are fixed once the product has contracts.")
    assert hints.keys() - shown.keys() == {"revision", "m7_code_in_effect"}, "Each field of a product needs a Shown."
    return dict(sorted(shown.items(), key=lambda item: (SECTIONS.index(item[1].section), item[1].place)))


PRODUCT_LAYOUT = _product_layout()
"""The layout says how each field of a product is shown, in the order of the pages."""


class Contract(Record, frozen=True):
    product: str
    name: str
    delivery_start: Instant
    delivery_end: Instant
    opens_at: Instant
    closes_at: Instant
    id: Annotated[int, Meta(description="Set by the exchange.")] = 0
