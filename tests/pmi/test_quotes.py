"""Quotes, and requests for them, go through M7's API."""

from tests.pmi.orders import area, codes, enter, enter_all, errors, load, ordr, reported, shown
from tests.pmi.support import xml
from tests.support.rig import HOUR, QUARTER, A, B


def quote(client, **terms):
    usual = {"contractId": client.broker.rig.hour, "dlvryAreaId": area(client)}
    return client.ask("QuoteReq", xml("QuoteReq", **usual | terms))


def delete(client, product, child, *labels):
    listed = xml("ProdList", xml("Prod", child, prodName=client.names.products.m7[product]))
    answer = client.ask("DeleteQuotesReq", listed, *(f"<clOrdrId>{label}</clOrdrId>" for label in labels))
    return answer.get("state"), [int(error.get("errCode")) for error in answer.iterfind("ErrorList/Error/Error")]


def test_a_quote_is_sent_replaced_and_deleted(m7, rig):
    a, terms = m7.log_in(A), "action type side px qty"
    answer = quote(a, buyPx=4900, buyQty=5000, sellPx=5100, sellQty=5000, clOrdrId="q")
    assert (answer.tag, answer.find("QuoteReq").get("sellPx"), load(a)) == ("QuoteResp", "5100", 2)
    assert shown(reported(a), terms) == ["QADD Q BUY 4900 5000", "QADD Q SELL 5100 5000"]
    quote(a, buyPx=4900, buyQty=5000, sellPx=5200, sellQty=5000)
    assert shown(reported(a), terms) == ["UDEL Q SELL 5100 5000", "QADD Q SELL 5200 5000"]
    rig.sell(B, 1, 49)
    assert shown(reported(a), terms) == ["QPEX Q BUY 4900 4000"]

    assert errors(quote(a, buyPx=5300, buyQty=1000, sellPx=5200, sellQty=1000)) == [(1115, None, {0: str(rig.hour)})]
    assert codes(quote(a, buyPx=4900, buyQty=1000, indicative="true")) == [92331]
    assert "buyQty" in quote(a, buyPx=4900).find("Error").get("err")
    assert codes(enter_all(a, ordr(a, type="Q", px=4800))) == [1031]

    bid, everything = xml("ContractList", xml("Contract", action="BUY", contractId=rig.hour)), "<action>ALL</action>"
    assert delete(a, QUARTER, bid) == ("REJ", [1117])
    assert delete(a, HOUR, everything, "other") == delete(a, HOUR, bid) == ("SUC", [])
    assert shown(reported(a), terms) == ["UDEL Q BUY 4900 4000"]
    assert shown(enter(a, type="Q", px=4800), terms) == ["QADD Q BUY 4800 1000"]
    enter(a)
    assert delete(a, HOUR, everything) == ("SUC", [])
    assert [order["type"] for order in rig.results(A, "orders/?state=ACTI")] == ["LIMIT"]

    assert {"QUOTE-ORDERS", "QUOTE-REQUESTS"} <= set(a.ask("SystemInfoReq").get("capabilities").split())


def test_a_request_names_its_order_by_the_present_id(m7, rig):
    a, b = m7.log_in(A), m7.log_in(B)
    (first,) = enter(a)
    rig.send(A, "modify", id=int(first["ordrId"]), price="51")
    _, renewed = reported(a)
    assert errors(a.ask("OrdrQuoteReq", ordrId=first["ordrId"])) == [(2014, None, {0: first["ordrId"]})]
    assert codes(a.ask("OrdrQuoteReq", ordrId=renewed["ordrId"])) == []
    heard = dict(b.broadcast("OrdrQuoteRprt").attrib)
    assert shown([heard], "ordrId side px qty dlvryAreaId") == [f"{renewed['ordrId']} BUY 5100 1000 {area(a)}"]
    assert codes(a.ask("OrdrQuoteReq", ordrId=renewed["ordrId"])) == [12103]
