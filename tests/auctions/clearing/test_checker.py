import subprocess
import sys

import pytest
from msgspec.structs import replace

from auctions.clearing.checker import violations
from auctions.clearing.solve import clear
from tests.auctions.clearing.books import book, m

# At 10, P1 buys 20, blocks 1 and 2 sell 8, P3 sells 4, and P4 and P5 share the other 8. Nothing trades in period 2.
STEPS = [(20, 15), (5, 3), (-4, 2), (-8, 10), (-8, 10), (1, 4, 2), (-1, 6, 2)]
BLOCKS = [((-5, 0), 6), ((-3, 0), 7, 1), ((-2, 0), 12), ((-2, 0), 13, 3), ((-50, 0), 1), ((0, -9), 1)]
BOOK = book("marginal", STEPS, BLOCKS, minutes=(60, 60))


def edited(outcome, *, periods=None, curves=None, blocks=None, **fields):
    """Rows are changed by their number, from 1."""
    for name, changes in (("periods", periods), ("curves", curves), ("blocks", blocks)):
        rows = enumerate(getattr(outcome, name), 1)
        fields[name] = [replace(row, **(changes or {}).get(number, {})) for number, row in rows]
    return replace(outcome, **fields)


def trading(**volumes):
    return {int(name[1:]): {"volume": m(volume)} for name, volume in volumes.items()}


def accepted(ratio, *volumes):
    return {"ratio": m(ratio), "outcome": "accepted", "volumes": tuple(map(m, volumes))}


CORRUPTIONS = {
    "purchases do not equal sales": {"curves": trading(P4=-4.001)},
    "finer than 0.001 MW": {"curves": trading(P4=-4.0005, P5=-3.9995)},
    "P2 trades a step that is out of the money": {"curves": trading(P2=2, P4=-5, P5=-5)},
    "P3 has a step in the money that is not filled": {"curves": trading(P3=-2, P4=-5, P5=-5)},
    "P4 does not get its share": {"curves": trading(P4=-4.002, P5=-3.998)},
    "do not trade as much as they can": {"curves": trading(P1=18, P4=-3, P5=-3), "periods": {1: {"volume": m(18)}}},
    "not the sum of the purchases": {"periods": {1: {"volume": m(20.001)}}},
    "period 1: the price is not a tick": {"periods": {1: {"price": m(10.001)}}},
    "between the floor and the cap": {"periods": {1: {"price": m(21)}}},
    "a trade but no price": {"periods": {1: {"price": None}}},
    "a price but no trade": {"periods": {2: {"price": m(5)}}},
    "Block 1 is a C01": {"blocks": {1: accepted(0.6, -3, 0)}},
    "Block 4 has a ratio that is not between": {"blocks": {4: accepted(1, -2, 0)}},
    "Block 2 trades a volume that does not follow": {"blocks": {2: accepted(1, -2.998, 0)}},
    "Block 1 trades a volume that does not follow": {"blocks": {1: accepted(1, -5, -0.001)}},
    "Block 2 is filled less than its parent": {"blocks": {2: accepted(0.5, -1.5, 0)}},
    "Block 3 loses money": {"blocks": {3: accepted(1, -2, 0)}, "curves": trading(P4=-3, P5=-3)},
    "Block 3 must have a volume": {"blocks": {3: {"volumes": (0, 0)}}},
    "should be accepted": {"blocks": {1: {"outcome": "no_price"}}},
    "should be out_of_the_money": {"blocks": {3: {"outcome": "rejected_in_the_money"}}},
    "should be parent_rejected": {"blocks": {4: {"outcome": "out_of_the_money"}}},
    "should be rejected_in_the_money": {"blocks": {5: {"outcome": "out_of_the_money"}}},
    "should be no_price": {"blocks": {6: {"outcome": "out_of_the_money"}}},
    "The welfare is not": {"welfare": m(160.9)},
    "The bound is below": {"bound": m(160)},
    "called optimal": {"bound": m(162)},
    "The periods are not": {"periods": {2: {"period": 1}}},
    "The curves are not": {"curves": {1: {"portfolio": "P9"}}},
    "The blocks are not": {"blocks": {6: {"id": 5}}},
}


@pytest.fixture(scope="module")
def sound():
    outcome = clear(BOOK)
    assert (outcome.welfare, violations(BOOK, outcome)) == (m(161), [])
    return outcome


@pytest.mark.parametrize("fault", CORRUPTIONS)
def test_a_corruption_is_named(sound, fault):
    assert fault in " ".join(violations(BOOK, edited(sound, **CORRUPTIONS[fault])))


def test_steps_that_meet_must_trade():
    bids = book("lowest_cost", [(4, 8), (-5, 8)])
    idle = edited(clear(bids), periods={1: {"price": None, "volume": 0}}, curves=trading(P1=0, P2=0))
    assert violations(bids, idle) == ["L, period 1: nothing trades, although the best buy and sell steps meet."]


@pytest.mark.parametrize("rule", ["marginal", "lowest_cost"])
def test_a_price_that_fits_but_is_not_the_rules(rule):
    bids = book(rule, [(4, 8), (-4, 2)])
    outcome = edited(clear(bids), periods={1: {"price": m(6)}})
    assert violations(bids, outcome) == ["L, period 1: the price is not the one that the price rule takes."]


def test_a_parent_may_not_carry_its_child():
    outcome = clear(book("lowest_cost", [(30, 10)], [(-10, 1), (-2, 5, 1)]))
    dearer = book("lowest_cost", [(30, 10)], [(-10, 1), (-2, 5.01, 1)])
    assert "Block 2 loses money, together with its accepted descendants." in violations(dearer, outcome)


def test_the_lower_id_of_twins_goes_first():
    bids = book("marginal", [(15, 12)], [(-10, 7), (-10, 7)])
    outcome = clear(bids)
    swapped = edited(outcome, blocks={1: {"id": 2}, 2: {"id": 1}})
    assert violations(bids, swapped) == ["Block 2 goes before block 1, which is the same and has the lower id."]


def test_lowest_cost_has_no_buy_blocks():
    bids = book("marginal", [(-5, 2)], [(4, 9)])
    single_buyer = bids._replace(terms=bids.terms._replace(price_rule="lowest_cost"))
    assert violations(single_buyer, clear(bids)) == ["Block 1 buys, which lowest_cost does not allow."]


def test_the_checker_loads_nothing_of_the_solver():
    code = "import sys, auctions.clearing.checker; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in loaded if name.startswith(("numpy", "django", "auctions.clearing."))] == [
        "auctions.clearing.checker"
    ]
