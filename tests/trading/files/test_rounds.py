"""An order file waits for a round across borders only if it is about that round's delivery."""

import pytest

from tests.support.network import set_capacity
from tests.support.rig import A, B, C
from tests.trading.files.support import TEN, file_of, outcomes, upload
from tests.trading.support import iceberg
from trading.engine import rounds
from trading.models import Trade

PAIRS = 12


@pytest.fixture
def ask(rig, monkeypatch):
    """A round has begun on the hour from ten, and each turn stores one of its pairs. They use up this order."""
    monkeypatch.setattr(rounds, "MAX_WORK", 8)
    monkeypatch.setattr(rounds, "WORK_PER_TURN", 3)
    contract = rig.contract(TEN)
    rig.buy(B, PAIRS, 50, area="DE-AMP", contract=contract)
    ask = rig.sell(A, PAIRS, 40, contract=contract, **iceberg(1))
    set_capacity(rig, {"NL>DE": PAIRS}, contract=contract)
    return ask


def test_a_file_for_another_delivery_does_not_wait(rig, ask):
    content = f"contract,area,side,quantity,price\n{rig.hour},NL,BUY,1,30".encode()

    assert outcomes(upload(rig, content, "execution=NONE", user=C)) == ["entered"]
    assert Trade.objects.count() < PAIRS


def test_a_new_order_in_a_file_cannot_take_what_the_round_has_paired(rig, ask):
    answer = upload(rig, file_of("BUY,1,60"), "execution=NONE", user=C)

    assert (answer["results"][0]["order"]["filled"], Trade.objects.count()) == ("0.0", PAIRS)


def test_a_deletion_in_a_file_waits_for_the_round(rig, ask):
    answer = upload(rig, file_of(f"SELL,{PAIRS},40,{ask['id']},IACT", more="id,state"), "execution=NONE")

    assert (outcomes(answer), Trade.objects.count()) == (["refused"], PAIRS)
