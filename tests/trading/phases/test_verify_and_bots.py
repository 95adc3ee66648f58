"""`verify` allows a crossed book only in a phase that does, and the sandbox's bots keep to the phases."""

import pytest

from markets.models import ContractPhase
from markets.phases.switching import switch
from tests.sandbox.bots.support import AFTERNOON, MINUTE, join, open_books, refused
from tests.support.rig import A, B
from tests.trading.phases.support import AMP, TENNET, set_phase
from trading.models import Order, Trade


@pytest.fixture
def start():
    return AFTERNOON


def differences_with(rig, **damage):
    before = ContractPhase.objects.values(*damage).get()
    ContractPhase.objects.update(**damage)
    found = rig.differences()
    ContractPhase.objects.update(**before)
    return found


def test_verify_finds_a_book_that_is_crossed_against_its_phase_and_a_phase_that_no_event_told_of(rig):
    set_phase(rig, "BALA", "DE")
    rig.sell(A, 1, 50, area=AMP)
    rig.buy(B, 1, 60, area=TENNET)
    untold = f"The phase of contract {rig.hour} in DE is %s in revision 1, which its last event does not say."
    crossed = f"The book of contract {rig.hour} in %s is crossed: bid %s.000000, ask 50.000000."

    assert rig.differences() == []
    assert differences_with(rig, phase="SDAT") == [untold % "SDAT"]
    assert differences_with(rig, phase="CONT") == [untold % "CONT", crossed % ("DE", 60)]
    rig.buy(B, 1, 55, area=AMP)
    assert differences_with(rig, phase="SDAT") == [untold % "SDAT", crossed % (AMP, 55)]
    assert "no phase" in differences_with(rig, next_phase="OPEN")[0]


def test_the_bots_send_nothing_that_a_phase_refuses(rig):
    driver, phases = join(rig), ("CLSD", "AUCT", "BALA")
    with rig.journal.turn() as turn:
        for contract, market_area in open_books(rig):
            switch(turn, contract, market_area, phases[contract % 3])
    before, trades, newest = refused(), Trade.objects.count(), Order.objects.latest("id").id

    driver.advance(3 * MINUTE)

    assert (refused(), Trade.objects.count()) == (before, trades)
    entered_in = {
        phases[contract % 3] for contract in Order.objects.filter(id__gt=newest).values_list("contract", flat=True)
    }
    assert entered_in == {"AUCT", "BALA"}
