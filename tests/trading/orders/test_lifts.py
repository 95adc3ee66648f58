"""Lift products, in which nothing matches by itself."""

import pytest

from reference import kinds
from tests.reports.test_remit import EVENT, content_of, of_orders
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.trading.files.support import TEN, faults, fetch, file_of, outcomes, preview, upload
from tests.trading.support import block, iceberg, offer, set_product, stop


@pytest.fixture
def lifting(rig):
    set_product(rig, hit_and_lift=True, cross_border=False)


def lift(target, restriction="IOC"):
    return {"type": "LIFT", "lifts": target, "restriction": restriction}


def test_the_book_may_cross_and_a_lift_takes_only_the_order_that_it_names(rig, lifting):
    rig.sell(A, 5, 40)
    rig.sell(B, 5, 45)
    assert rig.buy(C, 1, 60).fills == []
    assert rig.book() == [[(3, "1.0", "60.00")], [(1, "5.0", "40.00"), (2, "5.0", "45.00")]]

    part = rig.buy(C, 2, 50, client_order_id="once", **lift(2, "FOK"))
    assert (part.fills, part["state"]) == ([("2.0", "45.00")], "IACT")
    assert rig.buy(C, 2, 50, client_order_id="once", **lift(2, "FOK")).status == 200
    assert rig.buy(C, 2, 50, client_order_id="once", **lift(1, "FOK")).status == 409
    rest = rig.buy(C, 10, 50, **lift(2))
    assert (rest.fills, rest["state"], rest["quantity"]) == ([("3.0", "45.00")], "IACT", "7.0")
    assert rig.sell(A, 1, 60, **lift(3)).fills == [("1.0", "60.00")]
    assert rig.book() == [[], [(1, "5.0", "40.00")]]
    assert rig.cash(C)["consumption"] == "285.00"

    assert [each["lifts"] for each in rig.results(C, f"orders/{part['id']}/history/")] == [2, 2]
    assert "lifts order 2" in rig.browser(OPERATOR).get(f"/orders/{part['id']}/").text


def test_a_refusal_tells_only_what_the_public_book_shows(rig, lifting):
    rig.sell(A, 10, 40, **iceberg("2"))
    rig.sell(A, 1, 40, state="HIBE")
    rig.sell(A, 1, 40, type="INDICATIVE")
    rig.sell(A, 1, 40, **offer())
    rig.sell(A, 1, 40, area="BE")
    rig.buy(A, 1, 40)
    seq = rig.seq

    unknown = rig.buy(B, 1, 50, **lift(10**30))
    assert unknown.refusal == (422, 92342)
    assert [rig.buy(B, 1, 50, **lift(target)) for target in (0, 2, 3, 4, 5, 6)] == [unknown] * 6
    assert rig.buy(B, 1, "39.99", **lift(1)).refusal == (422, 92343)
    assert rig.buy(B, 3, 40, **lift(1, "FOK")).refusal == (422, 92344)
    assert rig.seq == seq

    assert rig.buy(B, 5, 40, **lift(1)).fills == [("2.0", "40.00")]
    assert rig.book()[1] == [(1, "2.0", "40.00")]


def test_senseless_orders_and_products_are_refused(rig):
    assert rig.buy(A, 1, 50, **lift(1)).refusal == (422, 1109)
    rig.sell(B, 1, 40)
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    product, lifts = f"products/{HOUR}/", {"hit_and_lift": True, "cross_border": False}
    assert rig.refused("PATCH", product, {"hit_and_lift": True})[1] == "cross_border"
    senseless = {"otc_only": True, "volatility_corridor": "5", "resume_auction_minutes": 5, "phases": "AUCT open"}
    for name, value in senseless.items():
        assert rig.refused("PATCH", product, lifts | {name: value}) == (102, name)
    assert rig.refused("PATCH", product, lifts)[1] == "hit_and_lift"
    rig.send(B, "delete", id=1)
    rig.operate("PATCH", product, lifts)
    rig.switch(kinds.PRODUCTS, HOUR, "activate")
    rig.sell(B, 1, 40)

    seq = rig.seq
    for code, terms in (
        (1007, lift(2, "NON")),
        (1007, lift(2, "AON")),
        (1108, lift(2) | {"valid_until": "2027-01-12T16:00:00Z"}),
        (1110, {"restriction": "IOC"}),
        (1110, {"restriction": "FOK"}),
        (1111, stop("60")),
        (1111, block(rig)),
        (1111, {"type": "QUOTE"}),
        (92340, lift(None)),
        (92341, {"lifts": 2}),
    ):
        assert rig.buy(A, 1, 50, **terms).refusal == (422, code)
    assert rig.seq == seq


def test_cash_halts_and_self_trade_prevention_hold_for_a_lift(rig, lifting):
    rig.sell(A, 5, 40)
    rig.request(A, "PUT", "self-trade-prevention/", {"enabled": True})
    assert rig.buy(A, 1, 40, **lift(1)).error["key"] == "order_rejected_self_trade_protection"
    rig.set_limit(B, 199)
    assert rig.buy(B, 5, 40, **lift(1)).error["needed"] == "200.00"
    rig.operate("POST", "halts/", halt := {"scope": "area", "area": "NL"})
    assert rig.buy(C, 1, 40, **lift(1)).status == 422
    rig.operate("POST", "halts/resume/", halt)
    assert rig.buy(C, 1, 40, **lift(1)).refusal == (422, 92342)
    assert rig.results(OPERATOR, "trades/") == []


def test_a_lift_obeys_the_phase_and_no_phase_uncrosses_its_book(rig, lifting):
    rig.sell(A, 5, 40, area="DE-AMP")
    rig.buy(B, 5, 60, area="DE-AMP")
    path = f"contracts/{rig.hour}/phase/"
    for phase in ("AUCT", "BALA"):
        assert rig.refused("POST", path, {"phase": phase}) == (102, "phase")
    rig.operate("POST", path, {"phase": "SDAT"})
    assert rig.buy(C, 1, 40, area="DE-TTG", **lift(1)).refusal == (422, 92342)
    assert rig.buy(C, 1, 40, area="DE-AMP", **lift(1)).fills == [("1.0", "40.00")]
    rig.operate("POST", path, {"phase": "CLSD"})
    assert rig.buy(C, 1, 40, area="DE-AMP", **lift(1)).status == 422
    rig.operate("POST", path, {"phase": "CONT"})
    assert len(rig.results(OPERATOR, "trades/")) == 1


def test_an_all_or_none_order_is_lifted_whole(rig):
    set_product(rig, hit_and_lift=True, cross_border=False, all_or_none=True)
    rig.sell(A, 5, 40, restriction="AON")
    assert rig.buy(B, 5, 45, restriction="AON").fills == []
    assert rig.buy(B, 4, 40, **lift(1, "FOK")).refusal == (422, 92344)
    assert rig.buy(B, 5, 40, **lift(1, "FOK")).fills == [("5.0", "40.00")]


def test_files_carry_lifts_and_indicative_orders_and_remit_reports_them(rig, lifting):
    rig.sell(B, 5, 40, contract=rig.contract(TEN))
    columns = "type,restriction,lifts"
    assert faults(preview(rig, file_of("BUY,2,40,LIFT,IOC,7", more=columns))) == [(2, "lifts", 92342)]
    assert faults(upload(rig, file_of("BUY,2,40,LIFT,IOC,1,1", more=f"{columns},id")))[0][:2] == (2, "lifts")

    receipt = upload(rig, file_of("BUY,2,40,lift,IOC,1", "BUY,9,41,indicative,,", more=columns))
    assert [(row["order"]["type"], row["order"]["filled"]) for row in receipt["results"]] == [
        ("LIFT", "2.0"),
        ("INDICATIVE", "0.0"),
    ]
    for path, rows in (("export/?type=csv", 1), (f"{receipt['id']}/results/?type=csv", 2)):
        assert outcomes(preview(rig, fetch(rig, path).getvalue())) == ["unchanged"] * rows
    assert of_orders(content_of(rig, A), EVENT) == ["2 LIM FAK ACT N 2.0", "2 LIM FAK MAC M 0.0", "3 IOI - ACT N 9.0"]
