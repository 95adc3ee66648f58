"""This module writes refusals as M7's `ErrResp`, with M7's names for records and fields."""

import re
from collections.abc import Mapping

from base.errors import Refusal
from markets.m7_names import Names
from pmi.wire.writing import Element, element

_VARIABLES_OF_CODES = {
    "application": (101,),
    "size limit": (105,),
    "quantity low high": (1000,),
    "price low high": (1001,),
    "type": (1002, 1118),
    "quantity low high lot": (1005, 1022),
    "area": (1008, 1009, 1010, 1087, 2004, 2008, 10041, 13000),
    "product": (1015, 1036, 1038, 1039, 1040, 1041, 2021, 2023, 10035),
    "price bound": (1025, 1026),
    "bound": (1028,),
    "group product": (1033, 12554),
    "group": (1035, 1037, 2025, 2026, 10029, 10030, 12616),
    "restriction": (1042, 1043, 1044),
    "state": (1048, 1084, 3018),
    "order": (1031, 1085, 1086, 1145, 1155, 2014),
    "order state": (1089,),
    "price bound area": (1090, 1091),
    "trader user": (1096,),
    "price tick": (1125,),
    "quantity lot": (1126, 1146, 1147),
    "user": (2006, 10006, 10007),
    "exchange": (2010,),
    "contract": (1115, 2022, 12500, 12615),
    "member": (110, 2024, 2027),
    "contract area": (2029, 12540),
    "field entity": (2031,),
    "name": (2067,),
    "trader previous_login_time login_interface": (8000,),
    "attributes": (2074,),
    "field attributes": (2075,),
    "product areas": (10045,),
    "user product group": (10004, 10022),
    "operation": (10024, 10025, 10026),
    "own_member member": (10031,),
    "limit count": (12100, 12101, 12102),
    "limit": (12104,),
    "free": (12208, 12209, 12210, 12211),
    "group area": (12519,),
    "account area": (12544,),
    "account group": (12545,),
    "account": (12546,),
    "area product": (12555,),
    "order current sent": (12580,),
    "delta tick": (12621,),
    "effect": (14000,),
    "l1 window_ms": (14002,),
}
VARIABLES = {code: slots.split() for slots, codes in _VARIABLES_OF_CODES.items() for code in codes}
"""These are our slots for each code, in the order of DFS200's variables. One whose value is unknown is left out."""

FIELDS = {
    "area": "dlvryAreaId",
    "balancing_group": "acctId",
    "clearing_account": "clgAcctId",
    "clearing_account_type": "clearingAcctType",
    "client_order_id": "clOrdrId",
    "contract": "contractId",
    "last_contract": "dlvryEnd",
    "on_behalf_of": "onBehalfUserId",
    "peak": "displayQty",
    "peak_price_delta": "ppd",
    "price": "px",
    "quantity": "qty",
    "restriction": "ordrExeRestriction",
    "revision": "revisionNo",
    "stop_price": "stopPx",
    "text": "txt",
    "valid_until": "validityDate",
}
_FIELD_IN_WORDING = re.compile(rf"(?<![{{\w])({'|'.join(name for name in FIELDS if '_' in name)})\b")
_TEXT_CHARACTERS = 255
_NOT_FOUND = (2004, 2006, 2008, 2021, 2024, 10031)
"""These quote a name as it was sent."""


def error_response(refusal: Refusal, names: Names | None = None) -> Element:
    return element("ErrResp", *(error(each, names) for each in (refusal, *refusal.further)))


def error(
    refusal: Refusal,
    names: Names | None,
    *,
    label: str | None = None,
    known: Mapping[str, object] | None = None,
    ending: str = "",
) -> Element:
    """Write one refusal. `known` has values in M7's terms, which fill further slots or replace the refusal's own.

    `ending` follows the refusal's text, and is never cut off.
    """
    code, slots = refusal.reason.code, dict(refusal.slots)
    if names and code not in _NOT_FOUND:
        slots |= _renamed(slots, names)
    slots |= {"field": FIELDS.get(refusal.field or "", refusal.field), **(known or {})}
    if isinstance(window := slots.get("window"), int):
        slots["window_ms"] = window * 1_000
    variables = [
        element("Var", id=number, value=_cut(str(slots[name])))
        for number, name in enumerate(VARIABLES.get(code, ()))
        if slots.get(name) is not None
    ]
    listed = element("VarList", *variables) if variables else None
    text = _cut(_worded(refusal, slots), _TEXT_CHARACTERS - len(ending)) + ending
    return element("Error", listed, errCode=code, err=text, clOrdrId=label)


def _cut(text: str, length: int = _TEXT_CHARACTERS) -> str:
    """Fit a text into the schema's length, if possible by leaving out its last sentences."""
    if len(text) <= length:
        return text
    sentences, stop, _ = text[:length].rpartition(". ")
    return f"{sentences}." if stop else text[:length]


def _renamed(slots: Mapping[str, object], names: Names) -> dict[str, object]:
    kinds = (
        (names.areas, ("area",)),
        (names.market_areas, ("market_area", "source", "target")),
        (names.products, ("product",)),
        (names.members, ("member", "own_member")),
        (names.users, ("user", "trader")),
    )
    renamed = {slot: codes.m7.get(str(slots[slot]), slots[slot]) for codes, of in kinds for slot in of if slot in slots}
    if account := str(slots.get("account", "")):
        renamed["account"] = names.account_ids.get(account, account.removeprefix("#"))
    return renamed


def _worded(refusal: Refusal, slots: Mapping[str, object]) -> str:
    """Fill the wording again with M7's values. What was added to the message since it was made stays."""
    wording = refusal.reason.wording
    try:
        ours = wording.format(field=refusal.field, **refusal.slots)
    except KeyError:  # This refusal was made from its message alone.
        return refusal.message
    theirs = _FIELD_IN_WORDING.sub(lambda found: FIELDS[found[0]], wording).format(**slots)
    return refusal.message.replace(ours, theirs, 1)
