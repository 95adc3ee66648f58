from lxml import etree

from journal.queries import events
from markets.models import Contract
from pmi.messages.trades import bounds
from pmi.messages.trades.broadcasts import Trades
from tests.pmi.listening import DAY, add_colleagues, heard, listed
from tests.pmi.support import refusal_of, xml
from tests.support.network import set_capacity
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B, C

AT = "2027-01-12T15:00:00.000Z"


def trade(rig, quantity="1", price="50", **more):
    rig.sell(B, quantity, price, **more)
    return rig.buy(A, quantity, price, **more)["trades"][0]["id"]


def halves(trades):
    return [[(half.tag, half.get("acctId")) for half in each] for each in trades]


def test_each_reader_gets_its_own_half_of_a_trade_and_the_public_neither(m7, rig):
    users = A, B, C, *add_colleagues(rig), OPERATOR, "CLEARING", "VENDOR01"
    clients = dict(zip(users, map(m7.log_in, users), strict=True))
    names = clients[A].names
    rig.sell(B, "4.7", "86.70", area="DE-TTG", text="the seller's", client_order_id="sold")
    bought = rig.buy(A, "4.7", "90", area="DE-AMP", text="a <b>", client_order_id="bought")
    got = dict(zip(users, heard(rig, *clients.values()), strict=True))

    buy, sell = ("Buy", "TM001-BG"), ("Sell", "TM002-BG")
    assert {user: halves(got[user].of("Trade")) for user in users} == {
        A: [[buy]],
        "NARROW": [[buy]],
        B: [[sell]],
        C: [],
        "OTHER": [],
        "VENDOR01": [],
        OPERATOR: [[buy], [sell]],
        "CLEARING": [[buy], [sell]],
    }
    (own,) = got[A].of("Trade")
    terms = {"tradeId": str(bought["trades"][0]["id"]), "revisionNo": "1", "state": "ACTI", "selfTrade": "false"}
    terms |= {"contractId": str(rig.hour), "px": "8670", "qty": "4700"}
    assert own.attrib == terms | {"execTime": AT, "contractPhase": "CONT", "preArranged": "false"}
    assert own[0].attrib == {
        "ordrId": str(bought["id"]),
        "dlvryAreaId": names.areas.m7["DE-AMP"],
        "acctId": "TM001-BG",
        "mbrId": "TM001",
        "usrCode": names.users.m7[A],
        "txt": "a <b>",
        "clOrdrId": "bought",
        "clearingAcctType": "P",
        "aggressorIndicator": "Y",
    }
    assert got[B].values("Sell", "aggressorIndicator", "clOrdrId") == [("N", "sold")]
    germany = names.market_areas.m7["DE"]
    public = terms | {"tradeExecTime": AT, "buyDlvryAreaId": germany, "sellDlvryAreaId": germany}
    for user, client in clients.items():
        expected = [] if user == "NARROW" else [public]
        assert [node.attrib for node in got[user].of("PblcTradeConf")] == expected, user
        assert [node.attrib for node in client.ask("PblcTradeConfReq", **DAY).iter("PblcTradeConf")] == expected

    asked = {user: client.ask("TradeCaptureReq", **DAY) for user, client in clients.items()}
    assert refusal_of(asked.pop("VENDOR01"))[0] == 100
    assert {user: halves(report.iter("Trade")) for user, report in asked.items()} == {
        A: [[buy]],
        "NARROW": [[buy]],
        B: [[sell]],
        C: [],
        "OTHER": [],
        OPERATOR: [[buy, sell]],
        "CLEARING": [[buy, sell]],
    }
    assert etree.tostring(asked[A].find(".//Trade")) == etree.tostring(own)
    for user in (A, C, "OTHER", "VENDOR01"):
        everything = "".join(etree.tostring(root, encoding="unicode") for root in got[user])
        assert [s for s in ("TM002", B, names.users.m7[B], "the seller", "sold") if s in everything] == []
    for account in ("TM002-BG", "OTHER-BG", "NOBODY"):
        assert refusal_of(clients[A].ask("TradeCaptureReq", xml("acctId", account), **DAY))[0] == 2025
    hourly = xml("prodName", names.products.m7[HOUR])
    assert refusal_of(clients["NARROW"].ask("PblcTradeConfReq", hourly, **DAY))[0] == 2021
    quarters = clients[A].ask("PblcTradeConfReq", xml("prodName", names.products.m7[QUARTER]), **DAY)
    assert listed(quarters, "PblcTradeConf", "tradeId") == []
    built_in = clients[A].ask("PblcTradeConfReq", xml("prodName", "Of_Another_Exchange"), hourly, **DAY)
    assert listed(built_in, "PblcTradeConf", "tradeId") == [terms["tradeId"]]


def test_self_trades_blocks_borders_and_trades_outside_the_book(m7, rig):
    other, _ = add_colleagues(rig)
    client, vendor = m7.log_in(A), m7.log_in("VENDOR01")
    areas = client.names.areas.m7
    for seller in (A, other):
        rig.sell(seller, 1, 50)
        rig.buy(A, 1, 50)
    own, public = heard(rig, client, vendor)
    assert halves(own.of("Trade")) == [[("Buy", "TM001-BG"), ("Sell", "TM001-BG")], [("Buy", "TM001-BG")]]
    assert own.values("Trade", "selfTrade") == public.values("PblcTradeConf", "selfTrade") == ["true", "true"]

    hours = Contract.objects.filter(product__name=HOUR, state="open").order_by("-delivery_start")
    first = hours[1].id
    trade(rig, type="BLOCK", contract=first, last_contract=rig.hour)
    set_capacity(rig, {"BE>NL": 10})
    rig.sell(B, 1, 50, area="BE")
    rig.buy(A, 1, 50)
    own, public = heard(rig, client, vendor)
    assert own.values("Trade", "contractId") == [str(first * 2**31 + rig.hour), str(rig.hour)]
    assert public.values("PblcTradeConf", "contractId", "sellDlvryAreaId", "buyDlvryAreaId") == [
        (str(first * 2**31 + rig.hour), areas["NL"], areas["NL"]),
        (str(rig.hour), areas["BE"], areas["NL"]),
    ]

    offer = rig.buy(A, 1, 50, type="OTC", counterparty="TM002-BG")
    rig.send(B, "accept_offer", id=offer["id"], area="NL")
    parties = [{"side": "SELL", "user": B, "area": "NL"}, {"side": "BUY", "user": A, "area": "NL"}]
    for kind in ("OPT", "PNC"):
        rig.send(OPERATOR, "register_trade", type=kind, contract=rig.hour, price="5", quantity="1", orders=parties)
    own, public = heard(rig, client, vendor)
    assert own.values("Trade", "preArranged", "prearrangeType") == [("true", kind) for kind in ("OTC", "OPT", "PNC")]
    assert (halves(own.of("Trade")), public.of("PblcTradeConf")) == ([[("Buy", "TM001-BG")]] * 3, [])
    assert len(listed(vendor.ask("PblcTradeConfReq", **DAY), "PblcTradeConf", "tradeId")) == 4


def test_a_late_broadcast_shows_each_revision_once_and_as_it_was(m7, rig):
    client, seq = m7.log_in(A), rig.seq
    order = rig.buy(A, 5, 49, text="first")
    renewed = rig.send(A, "modify", id=order["id"], price="50")["m7"]["id"]
    made = rig.sell(B, 1, 50)["trades"][0]["id"]
    rig.send(A, "modify", id=order["id"], price="48", text="second")
    rig.send(B, "recall", id=made)
    rig.send(OPERATOR, "grant_recall", id=made)
    heard(rig, client)

    entries, source = events(after=seq, limit=1_000), Trades(m7.translator.context.broadcaster)
    between_parties = [index for index, entry in enumerate(entries) if entry.type == "trade"][-1]
    for part in (entries[:between_parties], entries[between_parties:]):
        m7.in_loop(source.take(part))
    (own,) = heard(rig, client)
    assert own.values("Trade", "revisionNo", "state", "recallReqTime", "recallGrantedTime") == [
        ("1", "ACTI", None, None),
        ("2", "RREQ", AT, None),
        ("3", "RGRA", AT, AT),
    ]
    assert own.values("PblcTradeConf", "revisionNo", "state") == [("1", "ACTI"), ("2", "RREQ"), ("3", "RGRA")]
    assert own.values("Buy", "ordrId") == [str(renewed)] * 3
    assert own.values("Buy", "txt")[0] == "first"


def test_an_inquiry_goes_by_the_match_or_by_the_last_update(m7, rig):
    kept, rejected, cancelled = (str(trade(rig)) for _ in range(3))
    rig.pass_time(minutes=1)
    rig.send(A, "recall", id=int(rejected))
    rig.send(OPERATOR, "cancel_trade", id=int(cancelled))
    rig.pass_time(minutes=1)
    rig.send(OPERATOR, "reject_recall", id=int(rejected))
    client = m7.log_in(A)

    def found(start, end, *names, **more):
        dates = {"startDate": f"2027-01-12T{start}", "endDate": end and f"2027-01-12T{end}"}
        return listed(client.ask("TradeCaptureReq", **dates, **more), "Trade", *names or ["tradeId"])

    every, updated = {"includeCancelledAndRecalled": "true"}, {"dateMeaning": "LAST_UPDATE"}
    assert found("14:00:00Z", "15:00:00Z") == found("16:00:00+01:00", None) == [kept, rejected]
    assert found("14:00:00", "14:59:59") == found("15:00:01Z", None) == []
    assert listed(client.ask("TradeCaptureReq", startDate="2027-01-11T22:59:00Z"), "Trade", "tradeId") == []
    assert found("15:00:00Z", "15:00:30Z", **every, **updated) == [kept]
    assert found("15:00:30Z", "15:01:30Z", **every, **updated) == [cancelled]
    assert found("15:00:30Z", None, **updated) == [rejected]
    assert found("15:00:00Z", None, "state", "recallReqTime", "recallRejectedTime", "recallGrantedTime", **every) == [
        ("ACTI", None, None, None),
        ("RREJ", "2027-01-12T15:01:00.000Z", "2027-01-12T15:02:00.000Z", None),
        ("CNCL", None, None, "2027-01-12T15:01:00.000Z"),
    ]


def test_a_period_and_an_answer_are_bounded(m7, rig, monkeypatch):
    client = m7.log_in(A)
    monkeypatch.setattr(bounds, "MAX_RECORDS", 2)
    trade(rig), trade(rig)
    requests = "TradeCaptureReq", "PblcTradeConfReq"
    assert [len(client.ask(request, **DAY).find("TradeList")) for request in requests] == [2, 2]
    trade(rig)
    for request in requests:
        for dates, code, cause in (
            ({}, 92251, "at most 2 trades"),
            ({"endDate": "2027-01-13T01:00:01Z"}, 92250, "at most 25 hours"),
            ({"endDate": "2027-01-11T00:00:00Z"}, 102, "endDate must not be before startDate"),
            ({"startDate": "0001-01-01T00:00:00+01:00"}, 102, "startDate must be in the years"),
        ):
            refused, text = refusal_of(client.ask(request, **DAY | dates))
            assert (refused, cause in text) == (code, True), text


def test_a_party_asks_for_a_recall_with_the_latest_revision(m7, rig):
    other, read_only = add_colleagues(rig)
    first, second = trade(rig), trade(rig)
    client, counterparty, operator = map(m7.log_in, (A, B, OPERATOR))
    heard(rig, client, counterparty)

    def ask(client, made=first, revision=1, **more):
        return client.ask("TradeRecallReq", tradeId=made, revisionNo=revision, **more)

    refused = {user: refusal_of(ask(m7.log_in(user)))[0] for user in (C, other, read_only, "VENDOR01")}
    assert refused == {C: 12534, other: 10030, read_only: 10017, "VENDOR01": 100}
    assert [refusal_of(ask(client, *sent))[0] for sent in ((first, 2), (-1, 1), (2**63 - 1, 1))] == [2011, 2005, 2005]
    assert ask(client).tag == "AckResp"
    assert refusal_of(ask(client, revision=2))[0] == 3006
    for_b = xml("StandardHeader", marketId=client.names.market, onBehalfUserId=client.names.user_ids[B])
    assert ask(operator, second, header=for_b).tag == "AckResp"
    for got in heard(rig, client, counterparty):
        assert got.values("Trade", "tradeId", "state") == [(str(first), "RREQ"), (str(second), "RREQ")]
