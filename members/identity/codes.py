"""These functions check identity codes, and give each code and address the one spelling in which it is stored."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, NamedTuple, TypeAlias

from msgspec import Meta, Struct
from stdnum import iban, isin, lei, vatin
from stdnum.eu import eic
from stdnum.exceptions import InvalidChecksum, InvalidComponent, InvalidFormat, ValidationError
from stdnum.util import get_cc_module

from base.errors import INVALID_FIELD, Findings
from base.text import normalized
from base.wire import MAX_LABEL_CHARACTERS
from members.identity.refusals import WRONG_CHECK_DIGIT

Eic: TypeAlias = Annotated[str | None, Meta(description="Its Energy Identification Code.")]
Lei: TypeAlias = Annotated[str | None, Meta(description="Its Legal Entity Identifier.")]
AcerCode: TypeAlias = Annotated[str | None, Meta(description="Its code in ACER's register, such as A0000123X.SE.")]
VatNumber: TypeAlias = Annotated[str | None, Meta(description="It starts with the country's two letters.")]
Address: TypeAlias = Annotated[str | None, Meta(description="Its postal address. Lines are joined with commas.")]


class Code(NamedTuple):
    form: str
    """A refusal describes the code in these words."""
    pattern: str
    """The code must match this once it is compact."""
    validate: Callable[[str], str] = str
    """This function gives the compact code, or raises one of python-stdnum's errors."""


def _vat_number(text: str) -> str:
    """Check a number by its country's rule. If python-stdnum has none for that country, check only its shape."""
    number = re.sub(r"[-./]", "", text)
    country = number[:2]
    if not re.fullmatch("[A-Z]{2}", country):
        raise InvalidFormat
    # Greece and Northern Ireland have prefixes that are not their countries' codes.
    if country in ("EL", "XI") or get_cc_module(country, "vat"):
        return vatin.validate(text)
    if not isin.is_valid(isin.from_natid(country, "0")):  # The library lists the countries only for securities.
        raise InvalidComponent
    return number


CODES = {
    "eic": Code("an EIC of 16 characters, such as 10YNL----------L", r"\d\d[XYZTWV][A-Z\d-]{13}", eic.validate),
    "lei": Code("an LEI of 20 letters and digits", r"[A-Z\d]{18}\d\d", lei.validate),
    "acer_code": Code("nine letters or digits, a dot and a country, such as A0000123X.SE", r"\w{9}\.[A-Z]{2}"),
    "vat_number": Code(
        "a valid VAT number that starts with its country, such as DE136695976", r"[A-Z]{2}[A-Z\d&Ñ]{2,18}", _vat_number
    ),
    "iban": Code("a valid IBAN, such as NL91 ABNA 0417 1643 00", r"[A-Z\d]{15,34}", iban.validate),
    "mic": Code("four letters or digits", r"[A-Z\d]{4}"),
}
FIELDS = (*CODES, "address")


def spellings(new: Struct, old: Struct | None) -> dict[str, str | None]:
    """Give the stored form of each identity field that changes. A faulty code stays as it is, for `check` to refuse."""
    found: dict[str, str | None] = {}
    for name, text in _changed(new, old).items():
        found[name] = _one_line(text) or None
        if name in CODES:
            with suppress(ValidationError):
                found[name] = _compact(CODES[name], text)
    return found


def check(new: Struct, old: Struct | None) -> None:
    """Refuse every faulty code. Only those that change are checked, so a stricter library locks no stored record."""
    findings = Findings()
    for name, text in _changed(new, old).items():
        try:
            if name in CODES:
                _compact(CODES[name], text)
        except InvalidChecksum:
            findings.note(WRONG_CHECK_DIGIT(field=name))
        except ValidationError:
            findings.note(INVALID_FIELD(field=name, cause=f"must be {CODES[name].form}"))
    findings.refuse_any()


def _changed(new: Struct, old: Struct | None) -> dict[str, str]:
    texts = {name: getattr(new, name, None) for name in FIELDS}
    return {name: text for name, text in texts.items() if text not in (None, getattr(old, name, None))}


def _one_line(text: str) -> str:
    lines = [line for line in map(normalized, text.splitlines()) if line]
    return ", ".join([*(line.rstrip(",") for line in lines[:-1]), *lines[-1:]])


def _compact(code: Code, text: str) -> str:
    if len(text) > MAX_LABEL_CHARACTERS:
        raise InvalidFormat
    try:
        number = code.validate("".join(text.split()).upper())
    except ValidationError:
        raise
    except ValueError:  # Some countries' rules take a foreign digit, such as a superscript, for a number.
        raise InvalidFormat from None
    if not re.fullmatch(code.pattern, number, re.ASCII):
        raise InvalidFormat
    return number
