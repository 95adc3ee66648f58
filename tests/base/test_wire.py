from typing import Literal

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from base.errors import Refusal
from base.wire import Amount, Input, Label, encode, parse


class Sample(Input, frozen=True):
    amount: Amount
    label: Label | None = None
    side: Literal["BUY", "SELL"] | None = None


@pytest.mark.parametrize("sent", [b"45.50", b'"45.50"', b"45.5", b"4.55e1", b'"+45.500000000"'])
def test_a_number_is_the_same_however_it_is_written(sent):
    assert parse(b'{"amount": %s}' % sent, Sample).amount.millionths == 45_500_000


def test_a_number_never_passes_through_a_float():
    assert parse(b'{"amount": 900719925474.099301}', Sample).amount.millionths == 900_719_925_474_099_301
    assert parse(b'{"amount": 0.10000000000000000001}', Sample).amount.millionths is None


@pytest.mark.parametrize(
    ("sent", "field", "cause"),
    [
        (b"{}", "amount", "required"),
        (b'{"amount": true}', "amount", "must be a number"),
        (b'{"amount": "1,5"}', "amount", "decimal number"),
        (b'{"amount": "1_000"}', "amount", "decimal number"),
        ('{"amount": "\u0661"}'.encode(), "amount", "decimal number"),
        (b'{"amount": 1e999}', "amount", "at most 15 digits"),
        (b'{"amount": 1, "label": "a\\n"}', "label", "control characters"),
        (b'{"amount": 1, "lable": "a"}', "lable", "not a field"),
        (b'{"amount": 1, "label": "\\ud800"}', None, "surrogate"),
        (b'{"amount": 1e99999999999999999999}', None, "out of range"),
        (b'{"amount": 1, "side": "buy"}', "side", "must be BUY or SELL"),
        (b"[]", None, "expected object"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(sent, field, cause):
    with pytest.raises(Refusal, match=cause) as raised:
        parse(sent, Sample)

    assert (raised.value.status, raised.value.field) == (400, field)


@given(st.binary(max_size=40) | st.text(max_size=20).map(lambda key: encode({key: 1})))
@example(b'{"amount":' + b"[" * 50_000)
@example(b'{"amount":' + b"9" * 5_000 + b"}")
@example(b'{"amount": 1, "label": "\xff"}')
@example(b'{"` - at `$.x": 1}')
def test_any_other_body_is_a_refusal_that_can_be_sent(sent):
    with pytest.raises(Refusal) as raised:
        parse(sent, Sample)

    assert raised.value.status == 400
    assert len(encode(raised.value.body)) < 1_000
