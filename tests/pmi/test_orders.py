"""Orders are entered through M7's API, and reported there."""

import time
from datetime import timedelta

from markets.listing import Listing
from members.roles import Role
from pmi.messages.orders.terms import _LETTERS
from pmi.wire import amounts
from reference.kinds import USERS
from tests.clearinghouse.accounts import require_accounts
from tests.pmi.orders import (
    area,
    codes,
    enter,
    enter_all,
    errors,
    load,
    modify,
    on_behalf,
    orders_in,
    ordr,
    reported,
    resent,
    shown,
)
from tests.pmi.support import refusal_of, xml
from tests.support.rig import HOUR, OPERATOR, A, B, C
from trading.models import Order

SYSTEM = "7777777777777777SYSTEM"
NOW = "2027-01-12T15:00:00.000Z"


def test_an_entry_is_acknowledged_and_reported_with_its_senders_data(m7, rig):
    a, b = m7.log_in(A), m7.log_in(B)
    header = xml("StandardHeader", xml("clientData", clientDataInt=7), marketId=a.names.market)
    sent = ordr(a, px=8670, qty=4700, clOrdrId="mine", txt="<&>", stopPx=0, displayQty=0, ppd=0)
    assert enter_all(a, sent, header=header, correlation_id="first").tag == "AckResp"
    report, code = a.broadcast("OrdrExeRprt"), a.names.users.m7[A]
    assert (a.last.correlation_id, report.find("StandardHeader/clientData").get("clientDataInt")) == ("first", "7")
    (stored,) = rig.results(A, "orders/")
    assert (stored["price"], stored["quantity"], stored["label"]) == ("86.70", "4.7", "mine")
    assert orders_in(report) == [
        {
            **dict.fromkeys(("ordrId", "initialOrdrId"), str(stored["id"])),
            "revisionNo": "1",
            "action": "UADD",
            "state": "ACTI",
            "acctId": "TM001-BG",
            "side": "BUY",
            "contractId": str(rig.hour),
            "dlvryAreaId": area(a),
            "type": "O",
            "px": "8670",
            "qty": "4700",
            "initialQty": "4700",
            "ordrExeRestriction": "NON",
            "validityRes": "GFS",
            "preArranged": "false",
            "clOrdrId": "mine",
            "txt": "<&>",
            "usrCode": code,
            "lastUpdateUsrInfo": f"TM001-BG{code}",
            "timestmp": NOW,
            "lastUpdateTm": NOW,
        }
    ]

    sell = ordr(b, side="SELL", px=8600, qty=5000, ordrExeRestriction="IOC", validityRes="NON", clOrdrId="mine")
    enter_all(b, sell, correlation_id="secret")
    assert shown(reported(b), "action state qty aggressorIndicator") == [
        "UADD ACTI 5000 -",
        "PEXE ACTI 300 Y",
        "SDEL IACT 300 -",
    ]
    assert shown(reported(a), "action revisionNo qty initialQty aggressorIndicator lastUpdateUsrInfo") == [
        f"FEXE 2 0 4700 N {SYSTEM}"
    ]
    assert (a.last.correlation_id, b.last.correlation_id) == (None, "secret")

    assert shown(enter(a, clOrdrId="mine", state="HIBE"), "clOrdrId state") == ["mine HIBE"]
    assert shown(enter(a, ordrExeRestriction="FOK"), "action qty") == ["UADD 1000", "SDEL 1000"]
    rig.buy(A, "1", "40", client_order_id="from-rest")
    assert shown(reported(a), "clOrdrId px") == ["from-rest 4000"]


def test_icebergs_stops_and_dated_orders_are_reported_through_their_lives(m7, rig):
    a, terms = m7.log_in(A), "action px qty hiddenQty displayQty"
    assert shown(enter(a, type="I", qty=5000, displayQty=2000, ppd=-10), terms) == ["UADD 5000 2000 3000 2000"]
    rig.sell(B, "0.5", "50")
    assert shown(reported(a), terms) == ["PEXE 5000 1500 3000 2000"]
    rig.pass_time(seconds=1)
    rig.sell(B, "1.5", "50")
    used, new = reported(a)
    assert shown([used, new], terms) == ["PEXE 5000 0 3000 2000", "IADD 4990 2000 1000 2000"]
    assert new["timestmp"] == "2027-01-12T15:00:01.000Z"

    (stop,) = enter(a, type="S", side="SELL", px=6000, stopPx=4990)
    assert shown([stop], "type stopPx") == ["S 4990"]
    rig.sell(B, "0.1", "49.90")
    assert shown(reported(a), "action type stopPx") == ["PEXE I -", "SADD O -"]
    assert errors(modify(a, "MODI", resent(stop, revisionNo=2, stopPx=4990, txt="still held as a stop"))) == []
    reported(a)

    dated = enter(a, px=100, validityRes="GTD", validityDate="2027-01-12T15:05:00Z")
    assert shown(dated, "validityRes validityDate") == ["GTD 2027-01-12T15:05:00.000Z"]
    rig.clock.stands_at = rig.journal.references[Listing].contracts[rig.hour].closes_at
    rig.journal.run_due()
    ended = []
    while len(ended) < 3:
        ended += reported(a)
    assert shown(ended, "action state lastUpdateUsrInfo") == [f"SDEL IACT {SYSTEM}"] * 3


def test_a_block_is_named_by_its_delivery_or_by_its_spans_id(m7, rig):
    a, b = m7.log_in(A), m7.log_in(B)
    first, _, last = [
        c for c in rig.journal.references[Listing].contracts.values() if c.product.name == HOUR and c.id <= rig.hour
    ][-3:]
    span = {"contractId": None, "prod": a.names.products.m7[HOUR], "dlvryStart": first.delivery_start.isoformat()}
    (block,) = enter(a, type="B", dlvryEnd=last.delivery_end.isoformat(), **span)
    assert shown([block], "type contractId ordrExeRestriction") == [f"B {amounts.contract_id(first.id, last.id)} AON"]
    assert errors(modify(a, "MODI", resent(block, ordrExeRestriction="AON", txt="t"))) == []
    assert shown(
        enter(b, type="B", side="SELL", contractId=block["contractId"], ordrExeRestriction="AON"), "action"
    ) == ["UADD", "FEXE"]
    assert shown(enter(b, dlvryEnd=first.delivery_end.isoformat(), **span), "contractId") == [str(first.id)]
    assert codes(enter_all(b, ordr(b, type="B", dlvryEnd="2027-01-13T10:07:00Z", **span), ordr(b, type="B"))) == [
        2022,
        2037,
    ]


def test_one_bad_order_refuses_only_itself_unless_the_list_is_whole(m7, rig):
    a = m7.log_in(A)
    orders = [
        ordr(a, clOrdrId="area", dlvryAreaId="X" * 16),
        ordr(a, clOrdrId="good"),
        ordr(a, clOrdrId="price", px=1_000_000),
        ordr(a, clOrdrId="contract", contractId=999_999),
        ordr(a, clOrdrId="britain", dlvryAreaId=area(a, "GB")),
        ordr(a, clOrdrId="huge", px=2**63 - 1),
        *(ordr(a, clOrdrId=letter, type=letter, qty=0 if letter == "C" else 1000) for letter in "LCHW"),
        ordr(a, clOrdrId="aot", aot="true"),
        ordr(a, clOrdrId="Q", type="Q", ordrExeRestriction="FOK"),
    ]
    product = a.names.products.m7[HOUR]
    assert errors(enter_all(a, *orders, listExecInst="NONE")) == [
        (2008, "area", {0: "X" * 16}),
        (1001, "price", {0: "10000.00", 1: "-9999.00", 2: "9999.00"}),
        (2022, "contract", {0: "999999"}),
        (12555, "britain", {0: area(a, "GB"), 1: product}),
        (102, "huge", {}),
        (1012, "L", {}),
        *((code, letter, {}) for code, letter in ((1129, "C"), (1109, "H"), (92331, "W"), (1158, "aot"))),
        (1044, "Q", {0: "FOK"}),
    ]
    report = a.broadcast("OrdrExeRprt")
    assert (shown(orders_in(report), "clOrdrId"), report.get("listExecInst"), load(a)) == (["good"], "NONE", 12)

    assert codes(enter_all(a, *orders[:2], listExecInst="VALID")) == [2008]
    assert errors(enter_all(a, *orders[1:3], listExecInst="VALID"))[0][:2] == (1001, "price")
    assert codes(enter_all(a, orders[0])) == [2008]
    assert (len(rig.results(A, "orders/")), load(a)) == (1, 17)

    rig.sell(B, "1", "60")
    linked = [ordr(a, px=6000, ordrExeRestriction="FOK", clOrdrId=label) for label in "xy"]
    assert errors(enter_all(a, *linked, listExecInst="LNKD")) == [(90013, "x", {}), (90013, "y", {})]
    assert errors(enter_all(a, linked[0], listExecInst="LNKD")) == []
    assert shown(reported(a), "action") == ["UADD", "FEXE"]
    rig.lift_rules(A)
    assert errors(enter_all(a, orders[0], *[ordr(a)] * 100)) == [(12104, "area", {0: "100"})]


def test_the_errors_of_a_list_say_what_became_of_each_order(m7, rig):
    a = m7.log_in(A)
    partly = enter_all(a, ordr(a, clOrdrId="one"), ordr(a, px=1_000_000), ordr(a, clOrdrId="two"))
    assert refusal_of(partly)[1].endswith(". This is order 2 of 3. Those without an error were carried out.")
    one, two = reported(a)

    wholly = enter_all(a, ordr(a, clOrdrId="x"), ordr(a, clOrdrId="stop", type="S"), ordr(a), ordr(a, clOrdrId="y"))
    assert errors(wholly) == [(1064, "stop", {}), (92241, "x", {}), (92241, "y", {})]
    assert wholly.find("Error").get("err").endswith(". This is order 2 of 4. None of them was carried out.")
    changes = resent(one, px=1, clOrdrId="one"), resent(two, validityRes="GTD", clOrdrId="two")
    assert errors(modify(a, "MODI", *changes)) == [(1060, "two", {}), (92241, "one", {})]
    assert [each["price"] for each in rig.results(A, "orders/")] == ["50.00"] * 2


def test_a_type_that_m7_lacks_is_reported_and_changed_as_a_limit_order(m7, rig, monkeypatch):
    monkeypatch.delitem(_LETTERS, "STOP")
    a = m7.log_in(A)
    rig.buy(A, "1", "50", type="STOP", stop_price="60")
    (order,) = reported(a)
    assert (order["type"], errors(modify(a, "MODI", resent(order, txt="seen")))) == ("O", [])


def test_a_message_counts_0_if_it_breaks_the_schema_and_1_if_it_fails_business_validation(m7, rig):
    a = m7.log_in(A)
    for fault, code in (({"px": "AAA"}, 102), ({"acctId": None}, 2031), ({"clOrdrId": "x" * 41}, 102)):
        assert codes(enter_all(a, ordr(a), ordr(a, **fault))) == [code]
    assert (codes(enter_all(a)), load(a)) == ([2031], 0)
    faults = (
        ({"contractId": None}, 1061, "prod"),
        ({"type": "S"}, 1064, "stopPx"),
        ({"type": "I"}, 1021, "iceberg"),
        ({"type": "E"}, 1018, "counterparty"),
        ({"type": "I", "displayQty": 1000, "preArranged": "true"}, 1018, "counterparty"),
        ({"type": "Z"}, 1002, "Z"),
        ({"side": "BOTH"}, 102, "side"),
        ({"validityRes": "GTD"}, 1060, "validityDate"),
        ({"clearingAcctType": "X"}, 1152, "clearingAcctType"),
        ({"dlvryAreaId": None}, 12518, "dlvryAreaId"),
    )
    for count, (fault, code, word) in enumerate(faults, 1):
        refused, text = refusal_of(enter_all(a, ordr(a), ordr(a, **fault), ordr(a)))
        assert (refused, word in text, load(a)) == (code, True, count), text
    assert codes(enter_all(a, ordr(a), listExecInst="IMPL")) == [1143]
    assert rig.results(A, "orders/") == []
    british = next(
        c
        for c in reversed(rig.journal.references[Listing].contracts.values())
        if c.product.areas == {"GB"} and not c.is_pending
    )
    assert shown(enter(a, contractId=british.id, dlvryAreaId=None), "dlvryAreaId") == [area(a, "GB")]


def test_orders_pass_the_cash_check_and_the_throttle(m7, rig):
    a = m7.log_in(A)
    rig.set_limit(A, "10")
    assert errors(enter_all(a, ordr(a, clOrdrId="dear"))) == [(12105, "dear", {})]
    rig.set_rules(A, {"window": 10, "l1": 2, "l2": 3, "tolerance": 5, "cooldown": 5})
    enter_all(a, ordr(a, px=1), ordr(a, px=1))
    refused = enter_all(a, ordr(a, px=1, clOrdrId="x"), ordr(a, px=1, clOrdrId="y"))
    assert errors(refused) == [(14002, label, {0: "2", 1: "10000"}) for label in "xy"]


def test_a_restriction_names_the_last_message_let_through_by_its_client_correlation_id(m7, rig):
    a = m7.log_in(A)
    rig.set_rules(A, {"window": 10, "l1": 1, "l2": 3, "tolerance": 5, "cooldown": 5})
    for label, count in (("single", 1), ("a list", 2), ("refused", 1)):
        header = xml("StandardHeader", xml("clientData", clientCorrelationId=label), marketId=a.names.market)
        enter_all(a, *[ordr(a, px=1)] * count, header=header)
    told = {}
    while told.get("26") != "RESTRICTED":
        for notice in a.broadcast("MsgRprt").iterfind(".//Msg[@messageCode='168']"):
            told = {each.get("id"): each.get("value") for each in notice.iter("Var")}
    assert told["31"] == "a list"


def test_a_request_expires_in_real_time_while_it_waits_for_its_turn(m7, rig):
    a, sequencer = m7.log_in(A), rig.exchange.sequencer
    body = a.body("OrdrEntry", xml("OrdrList", ordr(a, clOrdrId="late")))
    with sequencer.paused():
        a.publish(body, time_left=timedelta(seconds=0.2))
        a.publish(body, time_left=timedelta(seconds=60))
        time.sleep(0.25)
    assert [codes(a.response()) for _ in range(2)] == [[9000], []]
    assert len(rig.results(A, "orders/")) == 1


def test_only_those_with_the_right_enter_orders_or_do_so_for_another(m7, rig):
    a, operator = m7.log_in(A), m7.log_in(OPERATOR)
    for_a = on_behalf(operator, a.names.user_ids[A])
    assert errors(enter_all(operator, ordr(a), header=for_a, correlation_id="operators")) == []
    assert (shown(reported(a), "action usrCode"), a.last.correlation_id) == (
        [f"AADD {a.names.users.m7[OPERATOR]}"],
        None,
    )
    assert errors(enter_all(operator, ordr(a), header=on_behalf(operator, 5))) == [(2006, None, {0: "5"})]
    assert codes(enter_all(operator, ordr(a))) == [1011]
    assert codes(enter_all(a, ordr(a), header=on_behalf(a, a.names.user_ids[B]))) == [2000]
    assert codes(enter_all(a, ordr(a, acctId="TM002-BG"))) == [10022]
    rig.change(USERS, A, on_behalf=True)
    other = a.names.user_ids[B]
    assert refusal_of(enter_all(a, ordr(a), header=on_behalf(a, other))) == (
        10028,
        f"Your member has no trader {other}.",
    )
    reader = m7.log_in(rig.add_user("READER", Role.TRADER_READ_ONLY, "TM001"))
    assert codes(enter_all(reader, ordr(a, type="Z"))) == [10014]
    vendor = m7.log_in("VENDOR01")
    assert codes(enter_all(vendor, ordr(a))) == codes(vendor.ask("OrdrReq")) == [100]


def test_an_offer_reaches_its_receiver_without_what_is_private_and_is_answered(m7, rig):
    a, b, c = m7.log_in(A), m7.log_in(B), m7.log_in(C)
    offer = {"type": "E", "preArranged": "true", "preArrangedAcct": "TM002-BG", "clOrdrId": "secret", "txt": "secret"}
    (own,), (received,) = enter(a, **offer), reported(b)
    assert shown([received], "ordrId type acctId preArrangedAcct preArranged") == [
        f"{own['ordrId']} E TM001-BG TM002-BG true"
    ]
    modify(a, "MODI", resent(own, px=5100))
    _, renewed = reported(a)
    seen = [received, *reported(b), *orders_in(b.ask("OrdrReq", inclPreArranged="true"))]
    assert shown(seen, "action px") == ["UADD 5000", "UDEL 5000", "UADD 5100", "UADD 5100"]
    assert "secret" not in str(seen)
    assert a.names.users.m7[A] not in str(seen)
    assert orders_in(b.ask("OrdrReq")) == orders_in(c.ask("OrdrReq", inclPreArranged="true")) == []

    def answer(client, order, action="ACC", **more):
        named = {"ordrId": order["ordrId"], "revisionNo": order["revisionNo"], "clearingAcctType": "P"}
        return client.ask("PreArrangedOrdrProcess", action=action, **named | more)

    assert errors(answer(b, own)) == [(2014, None, {0: own["ordrId"]})]
    assert errors(answer(c, renewed)) == [(2014, None, {0: renewed["ordrId"]})]
    assert "at revision 1, not 2" in refusal_of(answer(b, renewed, revisionNo=2))[1]
    assert errors(answer(b, renewed, clOrdrId="taken")) == []
    assert shown(reported(b), "action side clOrdrId") == ["UADD SELL taken", "FEXE BUY -", "FEXE SELL taken"]
    assert shown(reported(a), "action clOrdrId") == ["FEXE secret"]
    (second,) = enter(a, **offer)
    assert errors(answer(b, second, "REJ")) == []
    assert shown(reported(a), "action state usrCode") == ["UREJ IACT ------"]


def test_an_operator_enters_a_prearranged_trade(m7, rig):
    a, operator = m7.log_in(A), m7.log_in(OPERATOR)
    sides = [
        xml(tag, traderUserId=a.names.user_ids[user], acctId=rig.caller(user).default_group, dlvryAreaId=area(a))
        for tag, user in (("Buy", A), ("Sell", B))
    ]
    trade = {"contractId": rig.hour, "px": 5000, "qty": 2000}
    assert codes(a.ask("PrearrangedTradeEntry", *sides, type="N", **trade)) == [100]
    assert codes(operator.ask("PrearrangedTradeEntry", *sides, type="O", **trade)) == [1002]
    assert codes(operator.ask("PrearrangedTradeEntry", *sides, type="N", **trade)) == []
    assert shown(reported(a), "action type preArranged") == ["AADD N true", "FEXE N true"]
    assert [(each["type"], each["quantity"]) for each in rig.results(B, "trades/")] == [("PNC", "2.0")]


def test_an_order_names_its_clearing_account_where_its_product_needs_one(m7, rig):
    require_accounts(rig)
    a = m7.log_in(A)

    def house(account):
        return xml("ClgHse", clgHseCode="CCP", clgAcctId=a.names.account_ids[account])

    enter_all(a, ordr(a), ordr(a, house("A-CLIENT"), clearingAcctType="A"))
    report = a.broadcast("OrdrExeRprt")
    assert shown(orders_in(report), "clearingAcctType") == ["P", "A"]
    assert [a.names.account_of_id[int(each.get("clgAcctId"))] for each in report.iter("ClgHse")] == [
        "A-OWN",
        "A-CLIENT",
    ]
    foreign = enter_all(a, ordr(a, house("B-OWN")))
    assert errors(foreign) == [(12545, None, {0: str(a.names.account_ids["B-OWN"]), 1: "TM001-BG"})]
    assert "B-OWN" not in refusal_of(foreign)[1]


def test_an_agents_order_stays_one_in_a_product_without_clearing_accounts(m7, rig):
    a = m7.log_in(A)
    (entered,) = enter(a, clearingAcctType="A")
    modify(a, "MODI", resent(entered, px=5100))
    assert shown([entered, *reported(a)], "clearingAcctType") == ["A"] * 3
    rig.sell(B, "1", "50")
    assert [each.get("clearingAcctType") for each in a.broadcast("TradeCaptureRprt").iter("Buy")] == ["A"]
    (own,), (other,) = rig.results(A, "trades/"), rig.results(B, "trades/")
    assert [(name, value) for name, value in own.items() if "clearing" in name] == [("buy_clearing_account_type", "A")]
    assert not [name for name in other if "clearing" in name]
    assert list(Order.objects.order_by("id").values_list("clearing_account_type", flat=True)) == ["A", None]
