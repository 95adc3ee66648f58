"""Cash in the demo's auction. It is in GBP, with periods of four hours, and here has prices from -10 to 20."""

import csv
from datetime import datetime
from decimal import Decimal

import pytest

from auctions import submission
from auctions.cash import revaluation
from auctions.models import BlockOrder, Session
from auctions.results import api, process, solver
from auctions.setup.presets import HOURS
from auctions.tasks import clear_sessions
from base.units import ONE
from risk.cash_value import PREDEFINED
from risk.models import BidReservation, CountedSession, ExecutionCharge
from tests.auctions import day_ahead
from tests.auctions.results.support import CLEARING, finish, step
from tests.auctions.support import block, curve, set_cash_terms
from tests.support.rig import HALF_HOUR, OPERATOR, A, B, C
from tests.webgui.support import agree, hidden_fields, press, text_of
from trading.engine import revaluation as continuous

SHORT, GROSS, BREACH, AT_RISK, LEFT_OUT = 12105, 90020, 158, 9230, 9231
OF_B, OF_C = {"portfolio": "TM002-T01"}, {"portfolio": "TM003-T01"}


@pytest.fixture(autouse=True)
def _market(rig, desk, monkeypatch):
    Session.objects.filter(id=desk.id).update(price_rule="marginal", min_price=-10 * ONE)
    rig.set_limit(A, 1_000, "GBP")
    monkeypatch.setattr(process, "solve", lambda job, meanwhile: solver.work(job))
    monkeypatch.setattr(api, "_pause", clear_sessions)


def buys(megawatts, price, **more):
    return curve(f"-10;{megawatts};{price};{megawatts};{price};0;20;0", **more)


def sells(megawatts, price, **more):
    return curve(f"-10;0;{price};0;{price};-{megawatts};20;-{megawatts}", **more)


def used(rig, *users):
    """Give each user's consumption, once the exchange has been verified."""
    assert rig.differences() == []
    return [Decimal(rig.cash(user, "GBP")["consumption"]) for user in users or [A]]


def order(rig, megawatts, price):
    """Enter a continuous order for half an hour."""
    return rig.buy(A, megawatts, price, contract=rig.contract("2027-01-13 12:00-12:30", HALF_HOUR), area="GB")


def trade_at_5(desk):
    """A reserves 400 for 10 MW, and will buy them from B for 200."""
    desk.submit("linear", buys(10, 10))
    desk.submit("linear", sells(50, 5, **OF_B), user=B)


def test_bids_and_orders_share_one_limit_and_what_does_not_fit_changes_nothing(rig, desk):
    order(rig, 4, 100)
    preview = desk.upload("linear", buys(10, 10), query="preview=true")
    assert (preview["cash"], used(rig)) == ({"currency": "GBP", "needed": "400.00", "free": "800.00"}, [200])
    desk.submit("linear", buys(10, 10))
    family, seq = (block(1, price=5, volumes=10), block(2, 1, price="5.01", volumes=";10")), rig.seq

    for query in ("preview=true", ""):
        refused = desk.upload("block", *family, query=query)
        assert (*refused.refusal, refused.error["needed"], refused.error["free"]) == (422, SHORT, "400.40", "400.00")
    assert (rig.seq, desk.orders("block"), used(rig)) == (seq, [], [600])

    desk.submit("block", family[0], block(2, 1, price=5, volumes=";10"))
    assert (used(rig), order(rig, "0.1", 1).refusal) == ([1_000], (422, SHORT))


def test_changing_replacing_deleting_and_cancelling_release(rig, desk):
    (curves,) = desk.submit("linear", buys(10, 10))
    parent, _, _ = desk.submit("block", *(block(n, 1 if n == 2 else "", price=5, volumes=10) for n in (1, 2, 3)))
    assert used(rig) == [1_000]

    desk.submit("linear", buys(20, 4, order=curves))  # A change is checked on the difference.
    assert used(rig) == [920]
    rig.request(A, "DELETE", f"{desk.path}block-orders/{parent}/?confirm=true")
    assert used(rig) == [520]
    desk.submit("block", block(price=17, volumes=10), query="replace=true")
    assert used(rig) == [1_000]
    rig.operate("DELETE", f"{desk.path}block-orders/?portfolio=TM001-T01")
    assert used(rig) == [320]
    step(desk, "cancel")
    assert used(rig) == [0]


@pytest.mark.parametrize("meanwhile", ["order", "parameters"])
def test_the_turn_judges_a_file_by_the_cash_and_the_parameters_that_it_finds(rig, desk, monkeypatch, meanwhile):
    dearer = PREDEFINED._replace(a_order_buy_positive=200)
    waiting = [(lambda: order(rig, 10, 100)) if meanwhile == "order" else (lambda: rig.set_parameters(dearer))]
    check = submission._check

    def check_and_interfere(*arguments):
        checked = check(*arguments)
        if waiting:
            waiting.pop()()
        return checked

    monkeypatch.setattr(submission, "_check", check_and_interfere)

    assert (desk.upload("linear", buys(15, 10)).refusal, desk.orders("linear")) == ((422, SHORT), [])


def test_executions_count_as_trades_from_publication_until_the_reset(rig, desk):
    trade_at_5(desk)
    step(desk, "close")
    step(desk, "clear")
    assert used(rig, A, B) == [400, 0]

    step(desk, "publish")
    assert used(rig, A, B) == [200, -200]
    rig.set_parameters(PREDEFINED._replace(a_trade_sell_positive=-50, alpha_trade_buy=100))
    assert used(rig, A, B) == [240, -100]
    for is_checked, expected in ((False, [0, 0]), (True, [240, -100])):
        set_cash_terms(rig, cash_check=is_checked)
        assert used(rig, A, B) == expected

    rig.operate("POST", "cash-limits/reset/")
    rig.set_parameters(PREDEFINED)
    assert used(rig, A, B) == [0, 0]


def test_a_publication_that_breaches_stands_and_hibernates_the_orders(rig, desk):
    rig.set_parameters(PREDEFINED._replace(a_trade_buy_positive=500))
    trade_at_5(desk)
    order(rig, 1, 2)

    finish(desk)

    assert (used(rig), rig.states(), BREACH in rig.told(A)) == ([1_000], ["HIBE"], True)


def test_a_lasting_breach_leaves_out_the_bids_that_reserve_cash_with_their_descendants(rig, desk):
    (curves,) = desk.submit("linear", buys(10, 10, period=3))
    rows = block(1, price=9, volumes=5), block(2, 1, price=1), block(3, price=1, volumes=";-5")
    parent, child, seller, its_child = desk.submit("block", *rows, block(4, 3, price=9, volumes=5))
    desk.submit("linear", *(sells(50, 5, period=n, **OF_B) for n in (1, 3)), user=B)
    desk.submit("linear", buys(50, 8, period=2, **OF_C), user=C)

    rig.set_limit(A, 700, "GBP")
    assert (used(rig), AT_RISK in rig.told(A)) == ([760], True)
    assert desk.upload("block", block(price=1, volumes=1)).refusal == (422, SHORT)
    (free,) = desk.submit("block", block(price=19, volumes=";-1"))
    rig.restart()
    rig.move_to(datetime.fromisoformat(rig.get(A, desk.path)["closes_at"]))

    assert (used(rig), len(desk.orders("block"))) == ([0], 5)
    assert [rig.told(user).count(LEFT_OUT) for user in (OPERATOR, A, B, CLEARING)] == [1, 1, 0, 0]
    rig.set_limit(A, 5_000, "GBP")  # This comes too late.
    step(desk, "clear")
    step(desk, "publish")
    results = desk.get("results/").json()
    assert [each["order_id"] for each in results["blocks"]] == [seller, free]
    assert (results["short_of_cash"], results["left_out_orders"]) == (["TM001"], [curves, parent, child, its_child])
    assert used(rig, A, B, C) == [-160, 0, 160]
    for user, is_told in {A: True, OPERATOR: True, B: False, "VENDOR01": False}.items():
        seen = desk.get("results/", user).json()
        assert bool(seen["short_of_cash"]) == bool(seen["left_out_orders"]) == is_told
        assert ("TM001 was below zero" in text_of(rig.browser(user).get(f"/{desk.path}results/"))) == is_told
    assert rig.browser(A).get(f"/{desk.path}results/blocks/?type=csv").status_code == 200


def test_reopening_takes_bids_back_in_and_a_breach_that_has_ended_leaves_none_out(rig, desk):
    trade_at_5(desk)
    desk.submit("linear", buys(1, 10, **OF_C), user=C)
    rig.set_limit(A, 399, "GBP")
    rig.operate("POST", "members/TM003/suspend/")
    step(desk, "close")
    rig.operate("POST", "members/TM003/activate/")
    rig.set_parameters(PREDEFINED._replace(a_order_buy_positive=150))
    assert used(rig, A, C) == [0, 0]

    step(desk, "reopen", {"closes_at": "2027-01-15T12:00:00Z"})
    assert (used(rig, A, C), rig.told(A).count(BREACH)) == ([600, 60], 2)
    rig.set_limit(A, 600, "GBP")
    finish(desk)

    assert (used(rig, A, C), desk.get("results/").json()["short_of_cash"]) == ([200, 20], [])


def test_an_unchecked_auction_takes_any_bid_and_turning_the_check_on_asks_before_a_breach(rig, desk):
    set_cash_terms(rig, cash_check=False)
    assert desk.upload("linear", buys(100, 10), query="preview=true")["cash"] is None
    desk.submit("linear", buys(100, 10))

    asked = rig.request(OPERATOR, "PATCH", "auctions/FRA/", {"cash_check": True})
    assert (asked.refusal, "TM001 at -3,000.00 GBP" in asked.error["message"], used(rig)) == ((409, 90022), True, [0])
    rig.operate("PATCH", "auctions/FRA/", {"cash_check": True, "confirm": True})
    assert used(rig) == [4_000]
    set_cash_terms(rig, cash_check=False)
    assert used(rig) == [0]


def test_the_form_asks_before_a_breach_and_its_tick_holds_only_for_what_it_asked(rig, desk):
    set_cash_terms(rig, cash_check=False)
    desk.submit("linear", buys(100, 10))
    operator, url = rig.browser(OPERATOR), "/auction-setup/auctions/FRA/edit/"
    typed = rig.get(OPERATOR, "auctions/FRA/") | {"cash_check": "on"}
    del typed["revision"]

    asked = press(operator, url, typed)
    assert "This leaves TM001 at -3,000.00 GBP" in text_of(asked)
    operator.post(url, typed | hidden_fields(asked) | {"breach": "on", "time_limit_seconds": 7})
    assert used(rig) == [0]

    assert (agree(operator, url, typed).status_code, used(rig)) == (302, [4_000])


def test_a_member_with_no_limit_wins_nothing_in_a_new_auction(rig, monkeypatch):
    rig.operate("POST", "auctions/", HOURS | {"name": "CH", "currency": "CHF"})
    for name in ("ONE", "TWO"):
        rig.operate("POST", "bidding-levels/", {"auction": "CH", "name": name})
    for member in ("TM001", "TM002"):
        rig.operate("PATCH", f"portfolios/{member}-T01/", {"levels": {"CH": ["ONE", "TWO"]}})
    rig.operate("POST", "risk-sets/", {"name": "Free", "parameters": {"a_order_buy_positive": 0}})
    desk, purchase = day_ahead.DayAhead(rig, "CH"), day_ahead.block(1_000, price=150, level="ONE")
    offer = [{"period": 1, "points": [[-500, 0], [150, 0], [150, -1_000], [4000, -1_000]]}]
    desk.submit("linear", day_ahead.linear(offer, level="ONE", **OF_B), user=B)

    refused = desk.upload("block", purchase)
    assert (*refused.refusal, refused.error["needed"], refused.error["free"]) == (422, SHORT, "150000.00", "0.00")
    (cheap,) = desk.submit("block", purchase | {"price": 0})
    assert desk.upload("block", purchase | {"id": cheap}).refusal == (422, SHORT)

    rig.operate("PATCH", "auctions/CH/", {"risk_set": "Free"})
    desk.submit("block", purchase | {"id": cheap})
    assert rig.refused("PATCH", "auctions/CH/", {"risk_set": None}) == (90022, None)
    rig.operate("PATCH", "auctions/CH/", {"risk_set": None, "confirm": True})
    rig.operate("PATCH", "portfolios/TM001-T01/", {"levels": {"CH": ["TWO"]}, "is_active": False})
    closes_at = rig.get(A, desk.path)["closes_at"]
    step(desk, "close")
    step(desk, "reopen", {"closes_at": closes_at})
    desk.publish(monkeypatch)

    results = desk.get("results/", OPERATOR).json()
    assert (results["executions"], results["left_out_orders"]) == ([], [cheap])
    assert rig.cash(A, "CHF")["consumption"] == "0.00"


def test_an_auctions_own_risk_set_values_its_bids_and_cannot_be_deleted(rig, desk):
    desk.submit("linear", buys(10, 10))
    order(rig, 2, 100)
    half = rig.operate("POST", "risk-sets/", {"name": "Half", "parameters": {"a_order_buy_positive": "0.5"}})["id"]
    path = f"risk-sets/{half}/"

    set_cash_terms(rig, risk_set="Half")
    assert (used(rig), rig.refused("DELETE", path)) == ([300], (91300, None))
    assert "FRA (auction)" in text_of(rig.browser(OPERATOR).get(f"/{path}"))
    assert rig.refused("PATCH", path, {"parameters": {"a_order_buy_positive": 3}}) == (90022, None)
    rig.operate("PATCH", path, {"parameters": {"a_order_buy_positive": 2}})
    assert used(rig) == [900]
    assert rig.results(A, "cash/explanation/?currency=GBP&kind=bid")[0]["risk_set"] == "Half"

    set_cash_terms(rig, risk_set=None)
    rig.operate("DELETE", path)
    assert used(rig) == [500]


def test_a_large_revaluation_is_prepared_for_both_markets_and_takes_in_what_came_meanwhile(rig, desk, monkeypatch):
    (curves,) = desk.submit("linear", buys(10, 10))
    order(rig, 2, 100)
    monkeypatch.setattr(continuous, "ROWS_IN_A_TURN", 0)
    monkeypatch.setattr(revaluation, "NUMBERS_IN_A_TURN", 0)
    prepare, waiting = revaluation._prepare, [buys(5, 10, order=curves)]

    def prepare_and_wait(*arguments):
        values = prepare(*arguments)
        if waiting:
            desk.submit("linear", waiting.pop())
        return values

    monkeypatch.setattr(revaluation, "_prepare", prepare_and_wait)
    seq = rig.seq

    assert rig.set_parameters(PREDEFINED._replace(a_order_buy_positive=200)).status == 200
    assert used(rig) == [600]
    assert [data["consumption"] for _, data in rig.events(after=seq, type="cash")] == ["300.00", "600.00"]


def test_another_process_a_restart_and_a_reset_all_keep_a_reservation(rig, desk):
    twin = rig.twin()
    with twin.journal.turn():
        pass
    desk.submit("linear", buys(20, 10))
    rig.operate("POST", "cash-limits/reset/")
    rig.restart()

    assert [order(each, 5, 100).error["free"] for each in (twin, rig)] == ["200.00", "200.00"]


def test_no_bid_and_no_revaluation_passes_the_gross_bound(rig, desk):
    Session.objects.filter(id=desk.id).update(max_price=10**6 * ONE)
    huge = block(price=1, volumes="-1000000;-1000000;-1000000")  # It could be paid 12 trillion.

    assert desk.upload("block", huge).refusal == (422, GROSS)
    set_cash_terms(rig, cash_check=False)
    desk.submit("block", huge)
    assert rig.refused("PATCH", "auctions/FRA/", {"cash_check": True, "confirm": True}) == (GROSS, None)


def test_a_checked_auction_gives_members_cash_in_a_currency_that_no_product_has(rig):
    limit = {"member": "TM001", "currency": "CHF", "amount": 10}
    rig.operate("POST", "auctions/", HOURS | {"name": "CH", "currency": "CHF"})

    rig.operate("POST", "cash-limits/", limit)
    assert rig.cash(A, "CHF")["current"] == rig.get(A, "cash/explanation/?currency=CHF")["current"] == "10.00"
    rig.operate("DELETE", "auctions/CH/")
    assert rig.refused("POST", "cash-limits/", limit) == (2077, "currency")


def test_the_explanation_lists_bids_and_executions_and_adds_up(rig, desk):
    def explained():
        lines, path = [], "cash/explanation/?currency=GBP&member=TM001&page_size=1"
        while path:
            page = rig.get(CLEARING, path)
            lines, path = lines + page["results"], page["next"]
        file = rig.browser(None).get("/api/v1/files/cash-explanation/?currency=GBP", headers=rig.headers(A))
        rows = list(csv.reader(file.content.decode("utf-8-sig").splitlines()))[1:]
        assert [Decimal(row[-1]) for row in rows] == [Decimal(line["value"]) for line in lines]
        assert sum(Decimal(line["value"]) for line in lines) == Decimal(page["consumption"])
        shown = [tuple(line[name] for name in ("kind", "id", "side", "price", "quantity", "value")) for line in lines]
        return shown, text_of(rig.browser(A).get("/cash/members/TM001/?currency=GBP"))

    (curves,) = desk.submit("linear", buys(10, 10), buys(1, 10, period=2))
    (offer,) = desk.submit("block", block(price=1, volumes=";;-2"))
    desk.submit("linear", *(sells(50, 5, period=n, **OF_B) for n in (1, 2)), buys(9, 3, period=3, **OF_B), user=B)
    ordered = "order", order(rig, 1, 50)["id"], "BUY", "50.00", "1.0", "25.00"

    lines, page = explained()
    assert lines == [ordered, ("bid", offer, None, None, None, "0.00"), ("bid", curves, None, None, None, "440.00")]
    assert "Active orders 25.00 GBP" in page
    assert "Auction bids 440.00 GBP" in page

    finish(desk)
    lines, page = explained()
    assert lines == [
        ordered,
        ("execution", desk.id, "BUY", "5.00", "10.0", "200.00"),
        ("execution", desk.id, "BUY", "5.00", "1.0", "20.00"),
        ("execution", desk.id, "SELL", "3.00", "2.0", "-24.00"),
    ]
    assert "Trades since the last reset 0.00 GBP" in page
    assert "Auction executions since the last reset 196.00 GBP" in page


@pytest.mark.corrupts
def test_verify_finds_a_wrong_reservation_or_charge(rig, desk):
    trade_at_5(desk)
    parent, child = desk.submit("block", block(1, price=19), block(2, 1, price=19))
    BidReservation.objects.filter(id=child).update(value=1)
    BlockOrder.objects.filter(id=parent).update(is_left_out=True)
    assert rig.differences()[:4] == [
        f"Bid {parent} is left out, though gate closure recorded no cause.",
        f"Block {child} takes part without its parent.",
        f"Bid {child} does not reserve the most that it could cost.",
        f"Bid {parent} reserves cash, and cannot trade.",
    ]

    BidReservation.objects.filter(id=child).update(value=0)
    BlockOrder.objects.update(is_left_out=False)
    finish(desk)
    ExecutionCharge.objects.filter(member="TM002").delete()
    CountedSession.objects.filter(id=desk.id).update(currency="EUR")
    CountedSession.objects.create(id=999, parameters={})
    assert rig.differences() == [
        f"Auction session {desk.id} is counted by other terms than its own.",
        f"The executions of TM002 in auction session {desk.id} are not charged as trades.",
        "Auction session 999 holds cash, and should not.",
    ]
