"""Each kind of reference data as one immutable record: what REST, forms, files and the audit trail all speak."""

from datetime import time
from typing import Annotated

from msgspec import Meta

from base.wire import Amount, Input, Instant
from markets.kinds import KINDS, POWER
from members.roles import Role

Codes = Annotated[tuple[str, ...], Meta(max_length=500)]
"""So many fit one cell of a file."""
Narrowing = Annotated[Codes, Meta(description="With none, the user has all that its balancing groups have.")]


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


class BalancingGroup(Record, frozen=True):
    code: str
    name: str
    member: str
    products: Codes = ()
    areas: Codes = ()
    otc_enabled: bool = True


class User(Record, frozen=True):
    code: str
    name: str
    email: Annotated[str | None, Meta(description="The login. Null once the user is deleted.")]
    role: Annotated[str, Meta(description=f"One of {', '.join(Role.values)}.")]
    member: str | None = None
    balancing_groups: Codes = ()
    default_group: Annotated[str | None, Meta(description="If null, the first of its groups.")] = None
    products: Narrowing = ()
    areas: Narrowing = ()
    on_behalf: Annotated[bool, Meta(description="A trader may act for the others of its member.")] = False


class MarketArea(Record, frozen=True):
    code: str
    name: str


class DeliveryArea(Record, frozen=True):
    code: str
    name: str
    market_area: str
    min_price: Annotated[Amount | None, Meta(description="Narrows each product's range here.")] = None
    max_price: Amount | None = None


class Product(Record, frozen=True):
    name: str
    currency: str
    areas: Codes
    time_zone: str
    tick: Amount
    min_price: Amount
    max_price: Amount
    lot: Amount
    max_quantity: Amount
    kind: Annotated[str, Meta(description=f"One of {', '.join(KINDS)}.")] = POWER
    period_minutes: Annotated[int, Meta(description="Required for power. For gas it follows from the kind.")] = 0
    min_quantity: Amount | None = None
    opens_days_before: Annotated[int, Meta(description="Before delivery; for gas, before the close.")] = 1
    opens_time: Annotated[
        time, Meta(tz=False, description="Such as 15:00:00, in its time zone. For gas it follows from the kind.")
    ] = time(15)
    closes_minutes_before: Annotated[int, Meta(description="For gas it follows from the kind.")] = 5
    cash_limit_enabled: bool = True
    allows_iceberg: bool = True
    allows_stop: bool = True
    allows_block: bool = True
    allows_linked: bool = True
    allows_otc: bool = True
    allows_opt: Annotated[bool, Meta(description="Pre-arranged trades that an operator registers.")] = True
    allows_pnc: Annotated[bool, Meta(description="The same, with no public notice.")] = True
    otc_only: Annotated[bool, Meta(description="It has no books.")] = False
    all_or_none: Annotated[bool, Meta(description="An order trades whole, with one of the same quantity.")] = False
    max_peak_price_delta: Amount | None = None
    recall_minutes: Annotated[int, Meta(description="How long after a trade its recall may be requested.")] = 5
    recall_ends_minutes_before: Annotated[
        int, Meta(description="No request is taken this near delivery, or a within-day contract's close.")
    ] = 0
    min_recall_amount: Annotated[Amount | None, Meta(description="A trade worth less is not recalled.")] = None
    settlement_minutes: Annotated[int, Meta(description="The length of the settlement price's window.")] = 30
    settlement_ends_minutes_before: Annotated[
        int, Meta(description="How long before a contract's close that window ends.")
    ] = 0


class Contract(Record, frozen=True):
    product: str
    name: str
    delivery_start: Instant
    delivery_end: Instant
    opens_at: Instant
    closes_at: Instant
    id: Annotated[int, Meta(description="Set by the exchange.")] = 0
