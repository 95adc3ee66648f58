"""What orders do in a closed phase, in a call auction, and within one delivery area."""

from datetime import timedelta
from urllib.parse import urlencode

from stream.models import SettlementPrice
from tests.support.network import flows, set_capacity
from tests.support.rig import OPERATOR, A, B, C
from tests.trading.files.support import TEN, faults, file_of, preview, upload
from tests.trading.phases.support import AMP, TENNET, ids, set_phase
from tests.trading.support import NOON, ONE_PM, TWO_PM, block, iceberg, offer, stop
from trading import queries
from trading.engine import rounds
from trading.models import Order, PendingRounds, Trade


def register(rig, buy_area="NL", sell_area="NL"):
    orders = [{"side": "BUY", "user": A, "area": buy_area}, {"side": "SELL", "user": B, "area": sell_area}]
    return rig.send(OPERATOR, "register_trade", type="OPT", contract=rig.hour, price="50", quantity="1", orders=orders)


def test_a_closed_phase_keeps_its_orders_and_allows_only_withdrawals(rig):
    kept, hibernated, deleted = (rig.buy(A, 1, 40)["id"] for _ in range(3))
    offered = rig.sell(A, 1, 50, **offer())["id"]
    set_phase(rig, "CLSD")
    assert rig.send(A, "hibernate", id=hibernated)["state"] == "HIBE"
    assert rig.send(A, "delete", id=deleted)["state"] == "IACT"
    seq = rig.seq

    assert rig.sell(B, 1, 40).refusal == rig.sell(B, 1, 40, state="HIBE").refusal == (422, 12540)
    assert rig.send(A, "modify", id=kept, quantity="0.5").refusal == (422, 1048)
    assert (
        rig.send(A, "activate", id=hibernated).refusal == rig.send(A, "all", action="activate").refusal == (422, 12551)
    )
    assert rig.send(B, "accept_offer", id=offered).refusal == register(rig).refusal == (422, 12540)
    assert rig.send(B, "accept_offer", id=offered, area=AMP).refusal == (422, 12540)
    assert rig.send(B, "basket", execution="VALID", items=[rig.order(area=AMP), rig.order()]).refusal == (422, 12540)
    assert rig.request(A, "GET", f"cash/what-if/?{urlencode(rig.order())}").refusal == (422, 12540)

    assert (rig.seq, ids(rig)) == (seq, [[kept], []])
    assert rig.buy(B, 1, 40, area=AMP).status == 201
    set_phase(rig, "CONT")
    assert rig.sell(B, 1, 40).fills == [("1.0", "40.00")]


def test_a_file_and_its_preview_obey_the_phase(rig):
    set_phase(rig, "AUCT", contract=rig.contract(TEN))
    content = file_of("BUY,1,50,NON", "SELL,1,40,IOC", more="restriction")

    assert (
        faults(preview(rig, content)) == faults(upload(rig, content, "execution=VALID")) == [(3, "restriction", 1052)]
    )
    assert not Order.objects.exists()


def test_in_a_call_auction_nothing_matches_however_it_comes_into_the_book(rig):
    ask = rig.sell(A, 5, 50)["id"]
    set_phase(rig, "AUCT")

    entered, moved = rig.buy(B, 3, 60, **iceberg("1"))["id"], rig.buy(B, 1, 40)["id"]
    woken, all_woken = (rig.buy(B, 1, price, state="HIBE")["id"] for price in (58, 57))
    rig.send(B, "modify", id=moved, price="59")
    rig.send(B, "activate", id=woken)
    rig.send(B, "all", action="activate")

    assert ids(rig) == [[entered, moved, woken, all_woken], [ask]]
    assert not Trade.objects.exists()
    assert rig.buy(B, 1, 60, restriction="IOC").refusal == rig.buy(B, 1, 60, restriction="FOK").refusal == (422, 1052)
    assert rig.send(B, "basket", execution="LNKD", items=[rig.order(restriction="FOK")]).refusal == (422, 1052)
    assert rig.send(B, "accept_offer", id=rig.sell(A, 1, 50, **offer())["id"]).fills == [("1.0", "50.00")]


def test_a_block_obeys_the_strictest_phase_of_its_contracts(rig):
    set_phase(rig, "SDAT", contract=rig.contract(NOON))
    set_phase(rig, "AUCT", contract=rig.contract(ONE_PM))
    ask = rig.sell(A, 1, 50, **block(rig))["id"]

    assert rig.buy(B, 1, 50, **block(rig)).fills == []
    assert rig.buy(B, 1, 50, restriction="IOC", **block(rig)).refusal == (422, 1052)
    set_phase(rig, "CLSD", contract=rig.contract(TWO_PM))
    assert rig.buy(B, 1, 50, **block(rig)).refusal == (422, 12540)
    assert rig.send(A, "modify", id=ask, price="51").refusal == (422, 1048)


def test_within_one_delivery_area_orders_and_stops_pass_over_all_others(rig):
    elsewhere, first = rig.sell(A, 9, 40, area=TENNET)["id"], rig.sell(A, 1, 50, area=AMP)["id"]
    rig.buy(C, 1, 60, area=AMP, **stop("50"))
    set_phase(rig, "SDAT", "DE")

    assert rig.buy(B, 2, 60, area=AMP, restriction="FOK").fills == []
    linked = [rig.order(area=AMP, quantity=size, price="60", restriction="FOK") for size in ("1", "2")]
    assert rig.send(B, "basket", execution="LNKD", items=linked).error["index"] == 1
    last = rig.sell(A, 3, 51, area=AMP, **iceberg("1"))["id"]
    assert (ids(rig, AMP), ids(rig, TENNET)) == ([[], [first, last]], [[], [elsewhere]])
    assert rig.buy(B, 1, 60, area=AMP).fills == [("1.0", "50.00")]
    rig.restart()
    rest = rig.buy(B, 3, 60, area=AMP)

    assert rest.fills == [("1.0", "51.00")] * 2  # The stop has taken the first slice.
    assert (ids(rig, AMP), ids(rig, TENNET)) == ([[rest["id"]], []], [[], [elsewhere]])
    assert register(rig, AMP, TENNET).refusal == (422, 92321)
    assert register(rig, AMP, AMP).status == 201


def test_within_one_delivery_area_blocks_meet_and_are_listed_only_there(rig):
    set_phase(rig, "SDAT", "DE", rig.contract(ONE_PM))
    cheap, dear = (rig.sell(A, 1, price, area=area, **block(rig))["id"] for price, area in ((40, TENNET), (50, AMP)))

    listed = [[each["id"] for each in rig.results(B, f"block-orders/?area={area}")] for area in (TENNET, AMP)]

    assert listed == [[cheap], [dear]]
    assert rig.buy(B, 1, 60, area=AMP, **block(rig)).fills == [("1.0", "50.00")]


def test_a_book_that_is_not_continuous_trades_across_no_border_but_power_passes_through_it(rig):
    set_capacity(rig, {"NL>BE": 9, "BE>FR": 9})
    set_phase(rig, "SDAT", "BE")
    dutch, belgian = rig.sell(A, 2, 50)["id"], rig.sell(A, 1, 40, area="BE")["id"]

    assert (ids(rig, "FR"), ids(rig, "BE")) == ([[], [dutch]], [[], [belgian]])
    assert rig.buy(B, 1, 60, area="FR").fills == [("1.0", "50.00")]
    assert flows(rig) == {"NL>BE": "1.0", "BE>FR": "1.0"}
    assert rig.buy(B, 2, 60, area="BE").fills == [("1.0", "40.00")]
    assert register(rig, "BE", "NL").refusal == register(rig, "FR", "BE").refusal == (422, 92321)
    set_capacity(rig, {"NL>BE": 0})
    set_capacity(rig, {"NL>BE": 9})
    assert Trade.objects.count() == 2

    set_phase(rig, "CONT", "BE")
    assert (Trade.objects.count(), ids(rig, "BE")) == (3, [[], []])


def test_a_rounds_pairs_lapse_when_one_of_their_books_leaves_continuous_trading(rig, monkeypatch):
    monkeypatch.setattr(rounds, "MAX_WORK", 8)
    monkeypatch.setattr(rounds, "WORK_PER_TURN", 0)
    rig.buy(B, 5, 60, area="BE")
    for _ in range(5):
        rig.sell(A, 1, 50)
    set_capacity(rig, {"NL>BE": 9})
    made = Trade.objects.count()
    assert (0 < made < 5, PendingRounds.objects.exists()) == (True, True)

    set_phase(rig, "BALA", "BE")
    monkeypatch.undo()
    rig.journal.run_due()

    assert (Trade.objects.count(), PendingRounds.objects.exists()) == (made, False)


def test_a_book_that_closes_crossed_has_no_midpoint(rig):
    contract = rig.contract("2027-01-12 17:00-18:00")
    for area, bid in (("NL", 60), ("BE", 40)):
        set_phase(rig, "BALA", area, contract)
        rig.sell(A, 1, 50, contract=contract, area=area)
        rig.buy(B, 1, bid, contract=contract, area=area)

    rig.move_to(queries.stored_contract(contract).closes_at + timedelta(seconds=1))

    prices = SettlementPrice.objects.filter(contract=contract).values_list("market_area", "price")
    assert list(prices) == [("BE", 45_000_000)]
