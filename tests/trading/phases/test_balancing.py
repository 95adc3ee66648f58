"""In the balancing phase ordinary orders only rest, and a balance order takes them."""

from datetime import timedelta

from reference import kinds
from tests.pmi.orders import codes, enter, enter_all, ordr, shown
from tests.support.network import set_capacity
from tests.support.rig import OPERATOR, START, A, B, C
from tests.trading.files.support import TEN, file_of, upload
from tests.trading.phases.support import AMP, TENNET, allow_balancing, balance, ids, set_phase
from tests.trading.phases.test_orders import register
from tests.trading.support import NOON, ONE_PM, TWO_PM, block, iceberg, offer, set_product, stop
from trading.models import Trade


def test_only_a_balance_order_starts_a_match_and_it_stays_in_its_market_area(rig):
    allow_balancing(rig)
    set_capacity(rig, {"NL>DE": 9})
    rig.sell(A, 9, 1)
    set_phase(rig, "BALA", "DE")
    waiting = rig.buy(B, 1, 99, area=AMP, **stop("50"))
    ask, bid = rig.sell(A, 3, 50, area=TENNET, **iceberg("2"))["id"], rig.buy(B, 1, 60, area=AMP)["id"]

    missed = rig.buy(B, 1, 60, area=AMP, restriction="IOC")
    assert (missed.fills, missed["state"], ids(rig, AMP)) == ([], "IACT", [[bid], [ask]])
    assert rig.buy(C, 4, 55, area=AMP, **balance("FOK")).fills == []
    bought = rig.buy(C, 4, 55, area=AMP, **balance())

    assert bought.fills == [("2.0", "50.00"), ("1.0", "50.00")]
    assert (bought["type"], bought["state"], bought["quantity"]) == ("BALANCE", "IACT", "1.0")
    assert rig.sell(C, 1, 10, area=AMP, **balance("FOK")).fills == [("1.0", "60.00")]
    assert rig.stored(waiting)["type"] == "STOP"


def test_a_balance_order_needs_the_right_the_phase_the_switch_and_a_restriction(rig):
    assert rig.buy(C, 1, 50, **balance()).refusal == (403, 1012)
    allow_balancing(rig)
    assert rig.buy(C, 1, 50, **balance()).refusal == (422, 1039)
    set_phase(rig, "BALA")
    assert rig.buy(C, 1, 50, **balance("NON")).refusal == rig.buy(C, 1, 50, **balance("AON")).refusal == (422, 92320)

    colleague = rig.add_user("HEAD", "trader", "TM003")
    rig.change(kinds.USERS, colleague, on_behalf=True)
    assert rig.buy(colleague, 1, 50, on_behalf_of=C, **balance()).refusal == (403, 1012)
    assert rig.buy(OPERATOR, 1, 50, on_behalf_of=A, **balance()).refusal == (403, 1012)
    assert rig.buy(OPERATOR, 1, 50, on_behalf_of=C, **balance()).status == 201
    reader = rig.add_user("READER", "trader_read_only", "TM003")
    assert rig.refused("PATCH", f"users/{reader}/", {"balancing": True}) == (10034, "balancing")

    set_product(rig, allows_balance=False)
    assert rig.buy(C, 1, 50, **balance()).refusal == (422, 1039)


def test_a_balance_block_is_ioc_and_needs_the_phase_in_its_whole_span(rig):
    allow_balancing(rig)
    rig.sell(A, 1, 50, **block(rig))
    for name in (NOON, TWO_PM):
        set_phase(rig, "BALA", contract=rig.contract(name))
    assert rig.buy(C, 1, 50, **block(rig) | balance()).refusal == (422, 1039)
    set_phase(rig, "BALA", contract=rig.contract(ONE_PM))

    assert rig.buy(B, 1, 50, **block(rig)).fills == []
    assert rig.buy(B, 1, 50, restriction="IOC", **block(rig)).refusal == (422, 1054)
    assert rig.buy(C, 1, 50, **block(rig) | balance("FOK")).refusal == (422, 1053)
    assert rig.buy(C, 2, 50, **block(rig) | balance()).fills == []
    assert rig.buy(C, 1, 50, **block(rig) | balance()).fills == [("1.0", "50.00")]
    assert Trade.objects.get().minutes == 180


def test_nothing_trades_outside_the_book_and_no_date_outlasts_the_phase(rig):
    offered, resting, end = rig.sell(A, 1, 50, **offer())["id"], rig.buy(A, 1, 40)["id"], START + timedelta(hours=1)
    set_phase(rig, "BALA", ends_at=end)

    assert rig.sell(A, 1, 50, **offer()).refusal == rig.send(A, "modify", id=offered, price="51").refusal == (422, 1034)
    assert rig.send(B, "accept_offer", id=offered).refusal == register(rig).refusal == (422, 1034)
    assert rig.send(B, "reject_offer", id=offered).status == 200
    late = {"valid_until": end + timedelta(seconds=1)}
    assert rig.buy(A, 1, 40, **late).refusal == rig.send(A, "modify", id=resting, **late).refusal == (422, 1073)
    assert rig.buy(A, 1, 40, valid_until=end).status == 201

    rig.move_to(end)
    assert ids(rig) == [[resting], []]  # An order with no date outlasts every phase.


def test_a_file_enters_a_balance_order(rig):
    allow_balancing(rig)
    set_phase(rig, "BALA", contract=rig.contract(TEN))
    rig.sell(A, 1, 50, contract=rig.contract(TEN))

    upload(rig, file_of("BUY,1,50,balance,IOC", more="type,restriction"), "execution=VALID", user=C)

    assert Trade.objects.get().buy_member_id == "TM003"


def test_m7s_type_l_is_a_balance_order(m7, rig):
    allow_balancing(rig)
    set_phase(rig, "BALA")
    rig.sell(A, 1, 50)
    client = m7.log_in(C)

    assert codes(enter_all(client, ordr(client, type="L"))) == [92320]
    reports = enter(client, type="L", ordrExeRestriction="IOC", validityRes="NON")

    assert shown(reports, "type action")[-1] == "L FEXE"
