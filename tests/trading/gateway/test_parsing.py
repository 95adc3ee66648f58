"""Decoded fields give the command, or the refusal, that the same fields give in JSON."""

from decimal import Decimal

import pytest

from base.errors import Refusal
from base.wire import encode, plain
from trading.gateway import parsing
from trading.gateway.operations import OPERATIONS

ORDER = {"contract": 1, "area": "NL", "side": "BUY", "price": "45.50", "quantity": "10.0"}
VALUES = (None, True, 0, 5, 2**63, Decimal("1.5"), "", "5", "null", "a\x00", "2027-01-12T15:00:00Z", [], {"a": 1})


def outcome(parse, *sent):
    try:
        return parse(*sent)
    except Refusal as refusal:
        return refusal.status, refusal.body


@pytest.mark.parametrize(
    ("op", "fields"), [("enter", ORDER), ("modify", {"id": 1}), ("delete", {"id": 1}), ("all", {"action": "delete"})]
)
def test_decoded_fields_are_read_as_their_json_is(op, fields):
    kind = OPERATIONS[op].command
    changed = [fields | {name: value} for name in (*kind.__struct_fields__, "unknown") for value in VALUES]
    incomplete = [{name: value for name, value in fields.items() if name != left_out} for left_out in fields]
    for sent in (fields, *changed, *incomplete):
        assert outcome(parsing.from_fields, kind, plain(sent)) == outcome(parsing.from_json, kind, encode(sent)), sent
