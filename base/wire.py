"""JSON in and out. Input is parsed once into typed structs, and numbers never pass through a float."""

import re
from abc import ABC
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, time
from decimal import Decimal, InvalidOperation
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_args, get_type_hints

import msgspec

from base.errors import INVALID_FIELD, MALFORMED, MISSING_FIELD, Reason, Refusal
from base.parsing.dates import time_of_day
from base.units import millionths

T = TypeVar("T")

MAX_ID = 2**63 - 1
MAX_LABEL_CHARACTERS = 64
MAX_NUMBER_CHARACTERS = 64
MAX_WHOLE_DIGITS = 15
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,31}")
PRINTABLE = r"^[^\x00-\x1f\x7f]*$(?!\n)"
WITHOUT_NUL = r"^[^\x00]*$"

Id = Annotated[int, msgspec.Meta(ge=1, le=MAX_ID)]
Label = Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_LABEL_CHARACTERS, pattern=PRINTABLE)]
Text = Annotated[str, msgspec.Meta(pattern=WITHOUT_NUL)]
Weekday = Annotated[Literal["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"], msgspec.Meta(title="Weekday")]
WEEKDAYS: tuple[Weekday, ...] = get_args(get_args(Weekday)[0])
Instant = Annotated[datetime, msgspec.Meta(tz=True)]


if TYPE_CHECKING:
    WallTime = time
else:

    class WallTime(ABC):  # noqa: B024
        """A field of this type holds a plain `time`, but takes 12:00 too, which msgspec's own `time` refuses."""

    WallTime.register(time)


class Input(msgspec.Struct, forbid_unknown_fields=True, frozen=True):
    """What a client sends. An unknown field is refused, as it may ask for what would not be done."""

    @staticmethod
    def if_missing(field: str) -> Reason:
        """Give the reason that refuses a request which leaves out this required field."""
        return MISSING_FIELD


class Amount:
    """A price, a quantity or cash as sent: a JSON number, or a string that holds one."""

    __slots__ = ("millionths", "number")

    def __init__(self, sent: object) -> None:
        if type(sent) not in (str, int, Decimal):
            raise TypeError("must be a number, or a string that holds one")
        text = str(sent)
        if len(text) > MAX_NUMBER_CHARACTERS or not NUMBER.fullmatch(text):
            raise ValueError("must be a finite decimal number with no comma, such as 45.50")
        self.number = Decimal(text)
        if self.number and self.number.adjusted() >= MAX_WHOLE_DIGITS:
            raise ValueError(f"must have at most {MAX_WHOLE_DIGITS} digits before the decimal point")
        self.millionths: int | None
        try:
            self.millionths = millionths(self.number)
        except ValueError:
            # Well formed, but off every tick and lot: a market rule refuses it.
            self.millionths = None

    def __str__(self) -> str:
        return str(self.number)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Amount) and self.number == other.number

    def __hash__(self) -> int:
        return hash(self.number)


def _amount_text(amount: object) -> str:
    if not isinstance(amount, Amount):
        raise NotImplementedError
    return str(amount)


encode = msgspec.json.Encoder(enc_hook=_amount_text).encode


def plain(content: object) -> Any:
    """What `encode` would write, as dicts, lists and texts."""
    return msgspec.to_builtins(content, enc_hook=_amount_text)


def whole_number(text: str) -> int | None:
    """An id or a page's number as someone typed it. One that is too large for any row is the largest."""
    return min(int(text[:30]), MAX_ID) if text.isascii() and text.isdecimal() else None


def parse(body: bytes | msgspec.Raw, kind: type[T]) -> T:
    """Read JSON as `kind`, or raise a refusal that names the field and the cause."""
    try:
        parsed: T = _decoder(kind).decode(body)  # type: ignore[arg-type]
    except msgspec.ValidationError as error:
        raise _refusal(str(error), kind) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        cause = str(error).removeprefix("JSON is malformed: ")
        if b"\\ud" in bytes(body).lower():
            cause += "; an escaped surrogate needs its other half"
        raise MALFORMED(cause=f"it is not valid JSON ({cause})") from None
    except RecursionError:
        raise MALFORMED(cause="it is nested too deeply") from None
    except InvalidOperation:
        raise MALFORMED(cause="a number's exponent is out of range") from None
    return parsed


def parse_query(parameters: dict[str, str], kind: type[T]) -> T:
    """Read a query string's or a form's texts as `kind`. A blank one counts as left out."""
    return convert({name: text for name, text in parameters.items() if text}, kind)


def convert(values: Mapping[str, object], kind: type[T], *, strict: bool = False) -> T:
    """Read texts, or values that a form or a file has typed, as `kind`."""
    try:
        return msgspec.convert(values, kind, strict=strict, dec_hook=_custom_type)
    except msgspec.ValidationError as error:
        raise _refusal(str(error), kind) from None


def _custom_type(kind: type[Amount | time], sent: object) -> Amount | time:
    if kind is Amount:
        return _known_amount(sent) if type(sent) is str and len(sent) < 16 else Amount(sent)
    with suppress(ValueError):
        return time_of_day(str(sent))
    raise ValueError("must be a time of day with no offset, such as 15:00")


_known_amount = lru_cache(maxsize=16_384)(Amount)
"""The same few prices and quantities come again and again."""


@cache
def _decoder(kind: type[Any]) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(kind, dec_hook=_custom_type, float_hook=Decimal)


_COMPLAINT = re.compile(r"(.*?)(?: - at `\$\.?([^`]*)`)?", re.DOTALL)
_ABOUT_A_FIELD = re.compile(r"Object (missing required|contains unknown) field `(.*)`", re.DOTALL)
_MAX_ECHO = 100


def _refusal(complaint: str, kind: type[Any]) -> Refusal:
    """Reword msgspec's complaint, which carries the field's path only as text."""
    parts = _COMPLAINT.fullmatch(complaint)
    assert parts
    cause, path = parts.groups()
    if about := _ABOUT_A_FIELD.fullmatch(cause):
        field = ".".join(filter(None, (path, about[2][:_MAX_ECHO])))
        if about[1] == "missing required":
            return getattr(kind, "if_missing", Input.if_missing)(field)(field=field)
        return INVALID_FIELD(field=field, cause="is not a field of this request")
    if "matching regex" in cause:
        cause = "must not contain a NUL" if repr(WITHOUT_NUL) in cause else "must not contain control characters"
    elif cause.startswith("Invalid enum value") and path in (hints := get_type_hints(kind)):
        cause = f"must be {' or '.join(_choices(hints[path]))}"
    elif cause == "Invalid RFC3339 encoded datetime":
        cause = "must be an instant with its seconds and its offset, such as 2027-01-12T15:00:00Z"
    elif not cause.startswith("must"):
        cause = cause[:_MAX_ECHO].replace("`", "")
        cause = cause[0].lower() + cause[1:]
        cause = f"is not valid: {cause}" if path else cause
    return INVALID_FIELD(field=path, cause=cause) if path else MALFORMED(cause=cause)


def _choices(hint: object) -> list[str]:
    """The texts that a Literal allows, also within a union."""
    return [text for part in get_args(hint) for text in ([part] if isinstance(part, str) else _choices(part))]
