"""Indicative orders and lifts in M7's API."""

from tests.pmi.orders import codes, enter, enter_all, modify, ordr, reported, resent, shown
from tests.pmi.support import xml
from tests.support.rig import HOUR, A, B
from tests.trading.support import set_product

LIFT = {"type": "H", "ordrExeRestriction": "IOC"}


def test_an_indicative_order_is_reported_to_its_owner_but_is_in_no_book(m7, rig):
    a = m7.log_in(A)
    assert codes(enter_all(a, ordr(a, type="C", validityRes="NON"))) == [1104]
    assert codes(enter_all(a, ordr(a, type="C", qty=0))) == [1129]
    (order,) = enter(a, type="C")
    assert shown([order], "type state validityRes") == ["C ACTI GFS"]
    assert codes(modify(a, "MODI", resent(order, validityRes="NON"))) == [1104]
    assert codes(modify(a, "MODI", resent(order, px=5100))) == []
    assert shown(reported(a), "type action px") == ["C UDEL 5000", "C UADD 5100"]

    firm = rig.buy(B, 1, 10)
    books = a.ask("PblcOrdrBooksReq", xml("contractId", str(rig.hour)))
    assert {entry.get("ordrId") for entry in books.iter("OrdrBookEntry")} == {str(firm["id"])}


def test_a_lift_takes_the_oldest_order_at_its_price_or_the_one_with_its_id(m7, rig):
    set_product(rig, hit_and_lift=True, cross_border=False)
    for price in (40, 50, 50, 60):
        rig.sell(B, 5, price)
    renewed = rig.send(B, "modify", id=4, price="45")["m7"]["id"]
    a = m7.log_in(A)
    settings = {each.get("cfgKey") for each in a.ask("ProdInfoReq", xml("prodName", HOUR)).iter("ProdCfgs")}
    assert {"liftOrderMatcher", "indicativeOrderProduct"} <= settings
    assert not settings & {"autoOrderMatcher", "stopOrderProduct", "blockOrderProduct"}

    for code, terms in (
        (1007, {"type": "H"}),
        (1108, LIFT | {"validityRes": "GFS"}),
        (92342, LIFT | {"px": 5500}),
        (92342, LIFT | {"ordrId": 4}),
        (1110, {"ordrExeRestriction": "FOK"}),
        (1111, {"type": "S", "stopPx": 6000}),
    ):
        assert codes(enter_all(a, ordr(a, **terms))) == [code]
    assert shown(enter(a, validityRes="NON", **LIFT), "type action state")[-1] == "H FEXE IACT"
    assert codes(enter_all(a, *[ordr(a, ordrId=renewed, **LIFT)] * 2, listExecInst="VALID")) == []
    assert rig.book()[1] == [(1, "5.0", "40.00"), (4, "3.0", "45.00"), (2, "4.0", "50.00"), (3, "5.0", "50.00")]
