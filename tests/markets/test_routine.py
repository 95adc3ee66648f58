"""The notices of each order and trade, which are worked out when they are read."""

from datetime import timedelta

from messages.models import Notice
from reference.kinds import GROUPS
from tests.support.rig import HOUR, OPERATOR, QUARTER, START, A, B
from tests.webgui.support import text_of
from trading.notices import inbox

FILLED = 9080


def heard(rig, user, after=0, query=""):
    return [m for m in reversed(rig.results(user, f"messages/?page_size=1000&{query}")) if m["seq"] > after]


def ids(messages):
    return [message["id"] for message in messages]


def pages(rig, user, path):
    while path:
        page = rig.get(user, path)
        yield page["results"]
        path = page["next"]


def test_an_orders_life_is_told_to_its_group_and_nothing_is_stored(rig):
    start, stored = rig.seq, Notice.objects.count()
    order = rig.buy(A, 3, 50)["id"]
    rig.send(A, "modify", id=order, price=51)
    rig.send(A, "hibernate", id=order)
    rig.send(A, "activate", id=order)
    rig.sell(B, 1, 40)
    rig.send(A, "delete", id=order)

    title = f"Buy order {order} in {HOUR} 2027-01-13 23:00-24:00"
    assert [(m["id"], m["text"].removeprefix(title)) for m in heard(rig, A, start)] == [
        (11, " is entered: 3.0 MW at 50.00 EUR."),
        (14, " was changed to 3.0 MW at 51.00 EUR."),
        (21, " was hibernated: 3.0 MW at 51.00 EUR."),
        (11, " is active again: 3.0 MW at 51.00 EUR."),
        (70, f"Trade in {HOUR} 2027-01-13 23:00-24:00, NL: 1.0 MW at 51.00 EUR."),
        (51, " has traded 1.0 MW so far. Open: 2.0 MW at 51.00 EUR."),
        (18, " was deleted: 2.0 MW at 51.00 EUR."),
    ]
    assert [ids(heard(rig, user, start)) for user in (B, OPERATOR, "VENDOR01")] == [[11, 70, FILLED], [70], [70]]
    assert (heard(rig, A, start, "routine=false"), Notice.objects.count()) == ([], stored)


def test_what_an_immediate_order_leaves_and_what_the_exchange_ends(rig):
    rig.sell(B, 1, 50)
    start = rig.seq
    rig.buy(A, 2, 50, restriction="FOK")
    rig.buy(A, 2, 50, restriction="IOC")
    rig.buy(A, 1, 10)
    rig.operate("POST", "halts/", {"scope": "market"})
    rig.operate("POST", f"contracts/{rig.hour}/close/")
    rig.pass_time(seconds=1)

    told = heard(rig, A, start)

    assert ids(told) == [11, 53, 11, 70, 51, 52, 11, 91, 21, 9066, 18, 74]
    assert told[-2]["text"].endswith("23:00-24:00 was deleted by the exchange: 1.0 MW at 10.00 EUR.")


def test_groups_products_and_filters_narrow_them(rig):
    rig.create(GROUPS, code="TM001-B", name="Second", member="TM001", products=[QUARTER], areas=["NL"])
    second, start = rig.add_user("SECOND", "trader", "TM001", ["TM001-B"]), rig.seq
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)
    rig.buy(A, 1, 50, area="DE-AMP")

    assert heard(rig, second, start) == []
    queries = ["market_area=DE", "member=TM001", "member=TM002", "severity=warning"]
    assert [ids(heard(rig, A, start, query)) for query in queries] == [[11], [11, FILLED, 11], [], []]


def test_offers_and_orders_on_behalf_bring_none_but_their_fills_do(rig):
    start = rig.seq
    assert rig.buy(A, 1, 50, type="OTC", counterparty="TM002-BG").status == 201
    assert rig.buy(OPERATOR, 1, 50, on_behalf_of=A).status == 201
    rig.sell(B, 1, 50)

    assert ids(heard(rig, A, start)) == [24, 13, 70, FILLED]


def test_a_recalled_trade_is_told_once(live, rig):
    start = rig.seq
    rig.sell(B, 1, 50)
    trade = rig.buy(A, 1, 50)["trades"][0]["id"]
    assert rig.send(A, "recall", id=trade).status == 200
    rig.operate("POST", "messages/", {"text": "Last"})
    socket = live.socket("TRADER03")

    socket.ask("subscribe", channel="private", since=start, routine=True)

    assert (
        [socket.next("message")["data"]["id"] for _ in range(3)] == ids(heard(rig, "TRADER03", start)) == [70, 56, 88]
    )


def test_pages_miss_and_repeat_nothing_however_little_each_may_read(rig, monkeypatch):
    for n in range(4):
        rig.sell(B, 1, 50)
        rig.buy(A, 2, 50, valid_until=START + timedelta(hours=1))
        rig.operate("POST", "messages/", {"text": f"Note {n}"})
    whole = heard(rig, A)[::-1]
    assert [m["seq"] for m in whole] == sorted({m["seq"] for m in whole}, reverse=True)
    monkeypatch.setattr(inbox, "MIN_BATCH", 1)

    for size, budget in [(1, 5_000), (4, 5_000), (5, 3), (100, 7)]:
        monkeypatch.setattr(inbox, "MAX_LOOKED_AT", budget)
        found = list(pages(rig, A, f"messages/?page_size={size}"))
        assert [message for page in found for message in page] == whole
        assert max(map(len, found)) <= min(size, budget)
    assert rig.request(A, "GET", "messages/?cursor=x").error["field"] == "cursor"


def test_a_subscription_gets_them_live_and_in_replay_only_if_it_asks(live, rig):
    def until_the_note(socket):
        frames = [socket.next()]
        while frames[-1]["data"].get("id") != 88:
            frames.append(socket.next())
        assert [frame["seq"] for frame in frames] == sorted({frame["seq"] for frame in frames})
        return [m for frame in frames if (m := frame["data"] if frame["type"] == "message" else frame.get("message"))]

    start, (asking, plain, late, operator) = rig.seq, map(live.socket, (A, A, A, OPERATOR))
    for socket in (asking, plain, operator):
        socket.ask("subscribe", channel="private", routine=socket is not plain)
    rig.sell(B, 1, 50)
    rig.buy(A, 2, 50)
    rig.operate("POST", f"contracts/{rig.hour}/close/")
    rig.pass_time(seconds=1)
    rig.operate("POST", "messages/", {"text": "Last"})
    late.ask("subscribe", channel="private", since=start, routine=True)

    assert until_the_note(asking) == until_the_note(late) == heard(rig, A, start)
    assert ids(heard(rig, A, start)) == [11, 70, 51, 9066, 18, 74, 88]
    assert (ids(until_the_note(plain)), ids(until_the_note(operator))) == ([9066, 74, 88], [70, 80, 9066, 74, 88])


def test_the_panel_has_them_only_if_asked(rig):
    rig.buy(A, 1, 50)
    browser = rig.browser(A)

    queries = ("", "routine=true", "routine=true&market_area=GB")
    assert ["is entered" in text_of(browser.get(f"/messages/panel/?{query}")) for query in queries] == [
        False,
        True,
        False,
    ]
