"""An incoming order does not read through the orders of an area that it cannot reach, however many there are."""

from unittest.mock import patch

import pytest

from markets.network.routing import Router
from tests.support.network import set_capacity, span_of
from tests.support.rig import A, B
from tests.trading.support import NOON, TWO_PM, block


@pytest.mark.parametrize(("capacity", "is_block"), [(0, False), (9, True)])
def test_one_search_rules_out_a_whole_area(rig, capacity, is_block):
    span = range(span_of(rig, noon := rig.contract(NOON)).start, span_of(rig, rig.contract(TWO_PM)).stop)
    place = block(rig) if is_block else {"contract": noon}
    set_capacity(rig, {"NL>DE": capacity}, span=span)
    for price in range(5):
        rig.sell(A, 10, price, **place)

    with patch.object(Router, "send", autospec=True, side_effect=Router.send) as send:
        assert rig.buy(B, 10, 50, area="DE-AMP", **place).fills == []

    assert send.call_count == 1
