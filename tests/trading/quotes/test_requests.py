"""A trader asks the market for a quote."""

from reference import kinds
from tests.support.rig import A, B, C
from tests.trading.quotes.support import one
from tests.trading.support import iceberg, offer, stop


def test_a_trader_may_ask_once_in_five_minutes_and_stays_anonymous(rig):
    rig.change(kinds.GROUPS, "TM003-BG", areas=["DE-AMP"])
    order, other = rig.buy(A, 50, 49, **iceberg("5"))["id"], rig.twin()
    assert rig.send(B, "request_quote", id=order).status == 404
    assert rig.send(A, "request_quote", id=rig.buy(A, 1, 9, **offer())["id"]).refusal == (422, 1086)
    assert rig.send(A, "request_quote", id=rig.buy(A, 1, 9, **stop("90"))["id"]).refusal == (422, 92332)
    assert rig.send(A, "request_quote", id=rig.buy(A, 1, 9, state="HIBE")["id"]).status == 422
    assert other.send(A, "request_quote", id=order).status == 200

    (request,), notice = rig.results(B, "quote-requests/"), rig.results(B, "messages/?routine=false")[0]
    assert [request[name] for name in ("order", "side", "price", "quantity")] == [order, "BUY", "49.00", "5.0"]
    assert (notice["id"], notice["text"].endswith("NL: Buy 5.0 MW.")) == (143, True)
    assert not any(name in str([request, notice]) for name in (A, "TM001"))
    assert (rig.results(C, "quote-requests/"), 143 in rig.told(C)) == ([], False)

    assert rig.send(A, "request_quote", id=order).refusal == (422, 12103)
    assert rig.send(B, "request_quote", id=rig.sell(B, 1, 60)["id"]).status == 200
    rig.pass_time(seconds=299)
    rig.restart()
    assert rig.send(A, "request_quote", id=order).refusal == (422, 12103)
    rig.pass_time(seconds=1)
    assert rig.results(B, "quote-requests/") == []
    assert rig.send(A, "request_quote", id=order).status == 200
    assert len(rig.results(B, "quote-requests/")) == 1


def test_quotes_and_requests_go_over_rest_and_the_socket(live, rig):
    maker = live.socket(A)
    maker.ask("subscribe", channel="private")
    order = rig.buy(B, 1, 40)["id"]
    assert rig.request(B, "POST", f"orders/{order}/rfq/").status == 200
    assert maker.next("quote_request")["data"]["order"] == order

    sent = {"quotes": [one(rig, "5@49", "5@51")]}
    assert maker.ask("quote", key="k", data=sent)["data"]["results"][0]["ask"]["price"] == "51.00"
    assert rig.request(A, "POST", "quotes/", sent | {"key": "k"})["is_repeat"]
    assert rig.request(A, "DELETE", "quotes/")["count"] == 2
