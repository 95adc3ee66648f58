"""These are the tables of a scenario file as people write them, before their times and names are checked."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import msgspec
from msgspec import Meta

from base.errors import Refusal
from base.text import quoted
from base.wire import MAX_ID, WITHOUT_NUL, Amount, Input, Label, convert
from markets.network.schemas import RENAMED

T = TypeVar("T", bound=Input)

MAX_SEED = MAX_ID
MAX_VOLATILITY = 10
MAX_OUTAGE_MEGAWATTS = 10_000

Time: TypeAlias = Any
"""A time is a text, or one of TOML's own dates and times."""
Share = Annotated[float, Meta(ge=0, le=1)]


class Top(Input, frozen=True):
    """The tables are converted one by one, so that a fault can name its table."""

    seed: Annotated[int, Meta(ge=0, le=MAX_SEED)] = 0
    start: Time = None
    prices: Annotated[str, Meta(min_length=1, pattern=WITHOUT_NUL)] | None = None
    weather: Any = {}
    outage: Any = []
    halt: Any = []
    capacity: Any = []
    cash_limit: Any = []
    throttle: Any = []
    disconnect: Any = []


class Weather(Input, frozen=True):
    sun: Share | None = None
    wind: Share | None = None
    volatility: Annotated[float, Meta(ge=0, le=MAX_VOLATILITY)] = 1.0


class Timed(Input, frozen=True):
    at: Time


class Outage(Timed, frozen=True):
    until: Time
    area: Label
    megawatts: Annotated[int, Meta(ge=1, le=MAX_OUTAGE_MEGAWATTS)]


class Halt(Timed, frozen=True):
    until: Time = None
    area: Label | None = None


class Capacity(Timed, frozen=True, rename=RENAMED):
    until: Time
    from_area: Label
    to_area: Label
    megawatts: Amount


class CashLimit(Timed, frozen=True):
    amount: Amount
    currency: Label = "EUR"
    member: Label | None = None


class Throttle(Timed, frozen=True):
    member: Label | None = None
    rule: Literal["short", "long"] = "short"
    window: int | None = None
    bucket: int | None = None
    l1: int | None = None
    l2: int | None = None
    tolerance: int | None = None
    cooldown: int | None = None


class Disconnect(Timed, frozen=True):
    member: Label | None = None


def converted(table: object, kind: type[T]) -> T:
    """Give a table as `kind`, or raise a ValueError that names the key at fault."""
    keys = [field.encode_name for field in msgspec.structs.fields(kind)]
    if not isinstance(table, Mapping):
        raise ValueError(f"This must be a table, with the keys {', '.join(keys)}")
    for key in table:
        if key not in keys:
            is_misplaced = key in Top.__struct_fields__
            advice = "Move it above the first table" if is_misplaced else f"Those are: {', '.join(keys)}"
            raise ValueError(f"{quoted(key)} is not a key here. {advice}")
    try:
        return convert(table, kind, strict=True)
    except Refusal as refusal:
        raise ValueError(refusal.message.removesuffix(".")) from None
