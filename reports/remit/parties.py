"""This module names the exchange, members and areas by their codes, and notes each that has none."""

import re

from base import markup
from markets.models import DeliveryArea
from members.models import ExchangeIdentity, Member
from reports.remit.schemas import MissingIdentity
from reports.remit.values import token

_FORMS = {
    "ace": re.compile(r"\w{9}\.[A-Z]{2}", re.ASCII),
    "lei": re.compile(r"\w{20}", re.ASCII),
    "mic": re.compile(r"\w{4}", re.ASCII),
    "eic": re.compile(r"\d\d[XYZTWV][\w-]{13}", re.ASCII),
}
"""A code in another form, such as a substation's EIC, would make the whole file invalid, so it counts as missing."""


def _first(**codes: str | None) -> str | None:
    fitting = (f"<{name}>{code}</{name}>" for name, code in codes.items() if code and _FORMS[name].fullmatch(code))
    return next(fitting, None)


class Parties:
    """The schema requires every code, so a placeholder that contains MISSING stands in for one that is not known."""

    def __init__(self) -> None:
        self.missing: set[MissingIdentity] = set()
        self._exchange = ExchangeIdentity.current()
        rows = Member.objects.values_list("code", "acer_code", "lei", "eic")
        self._members = {code: _first(ace=ace, lei=lei, eic=eic) for code, ace, lei, eic in rows}
        self._areas = dict(DeliveryArea.objects.values_list("code", "eic"))

    def reporting_entity(self) -> str:
        own = self._exchange
        return _first(ace=own.acer_code, lei=own.lei, eic=own.eic) or self._placeholder(MissingIdentity("exchange"))

    def market_place(self) -> str:
        own = self._exchange
        code = _first(mic=own.mic, lei=own.lei, ace=own.acer_code) or self._placeholder(MissingIdentity("market_place"))
        return f"<organisedMarketPlaceIdentifier>{code}</organisedMarketPlaceIdentifier>"

    def has_code(self, member: str) -> bool:
        return bool(self._members[member])

    def has_eic(self, area: str) -> bool:
        return bool(_first(eic=self._areas[area]))

    def member(self, code: str) -> str:
        return self._members[code] or self._placeholder(MissingIdentity("member", code))

    def area(self, code: str) -> str:
        if self.has_eic(code):
            return markup.text(self._areas[code] or "")
        return self.unknown_area(MissingIdentity("delivery_area", code))

    def unknown_area(self, missing: MissingIdentity) -> str:
        self.missing.add(missing)
        return "00YMISSING------"

    def _placeholder(self, missing: MissingIdentity) -> str:
        self.missing.add(missing)
        name = token(missing.code.replace("-", "."), 12)  # The hash then keeps A-1 and A_1 apart.
        return f"<lei>MISSING_{name:_<12}</lei>"
