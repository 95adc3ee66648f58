"""Indicative orders, which never trade."""

from m7client import Rest
from risk.cash_value import PREDEFINED
from tests.client.support import run
from tests.reports.surveillance.support import scanned, trade
from tests.support.rig import HOUR, OPERATOR, WITHIN_DAY, A, B, C
from tests.trading.support import NOON, TWO_PM, public_events, set_product, told_since
from trading.orders import indicative

INDICATIVE = {"type": "INDICATIVE"}


def listed(rig, path=None):
    book = rig.get("VENDOR01", path or f"books/{rig.hour}/NL/")
    return [(each["id"], each["side"], each["quantity"], each["price"]) for each in book.get("indicative", ())]


def test_an_indicative_order_is_in_its_own_list_and_never_trades(rig):
    seq = rig.seq
    rig.sell(A, 5, 40, **INDICATIVE)
    rig.buy(B, 5, 60, **INDICATIVE)
    rig.buy(B, 2, 61, **INDICATIVE)
    span = rig.buy(B, 3, 60, contract=rig.contract(NOON), last_contract=rig.contract(TWO_PM), **INDICATIVE)
    assert (public_events(rig, seq), rig.book(), rig.results(C, "block-orders/")) == ([], [[], []], [])
    assert listed(rig) == [(3, "BUY", "2.0", "61.00"), (2, "BUY", "5.0", "60.00"), (1, "SELL", "5.0", "40.00")]
    assert listed(rig, f"books/{rig.hour}/BE/") == []
    of_span = f"books/{span['contract']}/NL/?last_contract={span['last_contract']}"
    assert listed(rig, of_span) == [(4, "BUY", "3.0", "60.00")]
    assert rig.results("VENDOR01", f"indicative-orders/?contract={rig.hour}&area=NL")[0] == {
        "id": 1,
        "contract": rig.hour,
        "last_contract": None,
        "market_area": "NL",
        "side": "SELL",
        "price": "40.00",
        "quantity": "5.0",
    }

    assert rig.buy(C, 5, 50).fills == []
    assert rig.send(A, "modify", id=1, price="30").fills == []
    assert [message["id"] for message in rig.results(A, "messages/")[:2]] == [14, 155]
    assert "Indicative" in rig.browser(OPERATOR).get("/orders/1/").text

    rig.operate("POST", "halts/", {"scope": "contract", "contract": rig.contract(TWO_PM)})
    assert rig.states() == ["ACTI", "ACTI", "ACTI", "HIBE", "ACTI"]
    assert listed(rig, of_span) == []


def test_it_holds_no_cash_and_no_position_even_after_a_revaluation(rig):
    rig.set_limit(A, 100)
    rig.operate("POST", "volume-limits/", {"product": HOUR, "max_quantity": "50", "max_position": "2"})
    assert rig.buy(A, 50, 50, **INDICATIVE).status == 201
    assert rig.buy(A, 51, 50, **INDICATIVE).status == 422
    assert rig.set_parameters(PREDEFINED._replace(alpha_order_buy=100)).status == 200
    assert rig.cash(A)["consumption"] == "0.00"
    assert rig.get(A, "cash/explanation/?currency=EUR")["results"] == []
    rig.restart()
    assert rig.buy(A, 2, 10).status == 201


def test_what_an_indicative_order_may_not_be(rig, monkeypatch):
    gas = rig.results(A, f"contracts/?product={WITHIN_DAY}&state=open")[0]["id"]
    seq = rig.seq
    assert rig.buy(A, 0, 50, **INDICATIVE).refusal == (422, 1129)
    for restriction in ("IOC", "FOK", "AON"):
        assert rig.buy(A, 1, 50, restriction=restriction, **INDICATIVE).refusal == (422, 1130)
    assert rig.buy(A, 1, 50, contract=gas, area="TTF", **INDICATIVE).refusal == (422, 1131)
    assert rig.seq == seq

    rig.lift_rules(A)
    items = [rig.order(**INDICATIVE)] * 20
    assert rig.send(A, "basket", execution="VALID", items=[*items, items[0]]).refusal == (422, 92345)
    assert rig.send(A, "basket", execution="VALID", items=items).status == 200
    assert rig.send(A, "modify", id=1, quantity="0").refusal == (422, 1129)
    rig.send(A, "hibernate", id=1)
    rig.restart()
    assert rig.buy(A, 1, 50, **INDICATIVE).refusal == (422, 92345)
    monkeypatch.setattr(indicative, "MAX_INDICATIVE_PER_LIST", 20)
    assert rig.buy(B, 1, 50, **INDICATIVE).refusal == (422, 92346)
    rig.send(A, "delete", id=2)
    assert rig.buy(B, 1, 50, **INDICATIVE).status == 201

    set_product(rig, allows_indicative=False)
    assert rig.send(A, "activate", id=1).refusal == (422, 1131)


def test_an_entry_on_behalf_has_notices_of_its_own(rig):
    seq = rig.seq
    rig.buy(OPERATOR, 1, 50, on_behalf_of=A, **INDICATIVE)
    assert [told_since(rig, seq, user) for user in (A, OPERATOR, B)] == [[157], [156], []]


def test_deleting_a_large_one_after_a_trade_is_no_spoofing(rig):
    order = rig.buy(A, 200, 45, **INDICATIVE)
    trade(rig, seller=A, buyer=B, quantity=1)
    rig.pass_time(seconds=15)
    rig.send(A, "delete", id=order["id"])
    assert scanned(rig) == []


def test_only_a_subscriber_to_the_list_hears_of_it(live, rig):
    rig.sell(A, 5, 40, **INDICATIVE)
    where = {"contract": rig.hour, "area": "NL"}
    of_book, of_list = live.socket(B), live.socket(C)
    assert "indicative" not in of_book.ask("subscribe", channel="book", **where)["data"]
    assert of_list.ask("subscribe", channel="indicative", since=0, **where)["status"] == 400
    assert of_list.ask("subscribe", channel="indicative", last_contract=1, **where)["status"] == 400
    assert [each["id"] for each in of_list.ask("subscribe", channel="indicative", **where)["data"]["indicative"]] == [1]

    rig.send(A, "modify", id=1, text="private")
    rig.send(A, "modify", id=1, price="41")
    rig.send(A, "hibernate", id=1)
    rig.send(A, "modify", id=1, price="42")
    rig.send(A, "activate", id=1)
    firm = rig.buy(A, 1, 10)
    changes = [of_list.next() for _ in range(3)]
    assert [(f["type"], f["data"]["action"], f["data"]["price"]) for f in changes] == [
        ("indicative", "change", "41.00"),
        ("indicative", "remove", "41.00"),
        ("indicative", "add", "42.00"),
    ]
    assert "TM001" not in str(changes)
    assert of_book.next()["data"]["id"] == firm["id"]

    async def read():
        async with Rest(live.url, rig.logins[B]["token"]) as rest:
            assert [(each.id, each.price) for each in await rest.indicative_orders(**where)] == [(1, 42)]

    run(read)
