"""The trading screen's socket and commands, without a browser."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from websockets.exceptions import ConnectionClosed

from reference import kinds
from sandbox.demo.market import EUR_HALF_HOUR
from tests.support.live import open_socket
from tests.support.network import set_capacity, span_of
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B, C
from webgui.trading.screen import blotters, boards, socket

TABLES = ("quotes", "blocks", "positions", "orders", "order_names", "offers", "offer_names", "trades")
TABLES += ("phases", "indications", "quote_requests")


@pytest.fixture(autouse=True)
def _quick_frames(monkeypatch):
    monkeypatch.setattr(boards, "FRESH_SECONDS", 0)
    monkeypatch.setattr(socket, "PAUSES", dict.fromkeys(socket.PAUSES, 0.05))
    for name, seconds in (("FRAME_SECONDS", 0.02), ("LEAST_SECONDS", 0.01), ("PULSE_SECONDS", 0.1)):
        monkeypatch.setattr(socket, name, seconds)


class Screen(dict):
    """Adds frames up as the browser does."""

    def __init__(self, live, user, **view):
        self.socket = open_socket(live, live.url, live.rig.headers(user), "/ws/screen/")
        self.view, self.heard = {"area": "NL", "contract": live.rig.hour} | view, ""
        self.step()

    def step(self):
        self.socket.connection.send(json.dumps(self.view))
        frame = self.socket.next("screen")
        del frame["type"]
        self.heard += json.dumps(frame)
        for part, content in frame.items():
            if part in TABLES:
                rows = self.get(part, {}) | {int(key): row for key, row in content.items()}
                self[part] = {key: row for key, row in rows.items() if row is not None}
            elif part == "chart":
                self[part] = ([] if content["is_anew"] else self[part]) + content["points"]
            else:
                self[part] = content
        return frame

    def settled(self):
        """Three empty frames in a row, which outlast any pause."""
        while any([self.step() for _ in range(3)]):  # noqa: C419
            pass
        return self

    def levels(self, side):
        return [(level["price"], level["quantity"], level["total"], level["own"]) for level in self["depth"][side]]


def held(rig, hours):
    """A position in an hour of 13 January shows in that hour's contract and in those of its parts."""
    products = HOUR, EUR_HALF_HOUR, QUARTER
    listed = [c for product in products for c in rig.results(A, f"contracts/?product={product}&page_size=999")]
    return {c["id"]: net for hour, net in hours.items() for c in listed if c["name"].startswith(f"2027-01-13 {hour}:")}


def post(client, path, **fields):
    response = client.post(f"/trading/{path}/", fields, "application/json")
    return response.status_code, response.json()


def test_the_screen_shows_the_market_and_the_members_own_part_but_nothing_hidden(live, rig):
    screen = Screen(live, A)
    rig.sell(B, 30, 52, type="ICEBERG", peak=3, text="secret", client_order_id="secret")
    rig.sell(C, 1, 52)
    rig.sell(B, 7, 777, type="STOP", stop_price=1)
    rig.sell(B, 2, 51)
    rig.buy(A, 2, 51)
    rig.buy(A, 4, 50)
    rig.buy(C, 1, 50)
    rig.buy(C, "0.5", 49)

    screen.settled()

    assert screen["quotes"][rig.hour] == ["50.00", "5.0", "52.00", "4.0", "51.00", "2.0", "51.00", "51.00"]
    assert screen.levels("bids") == [("50.00", "5.0", "5.0", "4.0"), ("49.00", "0.5", "5.5", None)]
    assert screen.levels("asks") == [("52.00", "4.0", "4.0", None)]
    assert [point[1:] for point in screen["chart"]] == [["51.00", "2.0", "BUY"]]
    assert (screen["positions"], list(screen["orders"]), list(screen["trades"])) == (held(rig, {23: "2.0"}), [6], [1])
    assert screen["throttle"] == {"status": "NO_RESTRICTION", "headroom": 97, "pass_through": False}
    assert [word for word in ("TM002", "TM003", B, C, "secret", "777.00", '"30.0"') if word in screen.heard] == []


def test_the_screen_shows_what_its_area_sees_abroad_until_the_border_closes(live, rig):
    screen, closes_at = Screen(live, A, area="DE-AMP"), datetime(2027, 1, 13, 21, 30, tzinfo=UTC)
    rig.sell(B, 20, 40)
    rig.sell(A, 25, 42)
    home = rig.sell(A, 1, 44, area="DE-TTG")["id"]
    assert "borders" not in screen.settled()["depth"]

    set_capacity(rig, {"NL>DE": 30})
    assert screen.settled()["quotes"][rig.hour][:4] == [None, None, "40.00", "20.0"]
    assert screen.levels("asks") == [
        ("40.00", "20.0", "20.0", None),
        ("42.00", "10.0", "30.0", "10.0"),
        ("44.00", "1.0", "31.0", "1.0"),
    ]
    assert [level["own_order"] for level in screen["depth"]["asks"]] == [None, None, home]

    rig.buy(C, 5, 40, area="DE-AMP")
    border = {"area": "NL", "import": "25.0", "export": "5.0", "closes_at": closes_at.timestamp() * 1_000}
    assert screen.settled()["depth"]["borders"] == [border | {"area": "FR", "import": "0.0", "export": "0.0"}, border]
    rig.sell(B, 2, 39)
    assert screen.settled().levels("asks")[0] == ("39.00", "2.0", "2.0", None)
    assert [word for word in ("TM002", B) if word in screen.heard] == []

    rig.move_to(closes_at - timedelta(seconds=1))
    assert "borders" in screen.settled()["depth"]
    rig.clock.at = closes_at
    assert screen.settled().levels("asks") == [("44.00", "1.0", "1.0", "1.0")]
    assert "borders" not in screen["depth"]


def test_the_screen_lists_the_foreign_blocks_that_fit(live, rig):
    first = rig.contract("2027-01-13 22:00-23:00")
    span = {"type": "BLOCK", "contract": first, "last_contract": rig.hour}
    own, other, _ = (rig.sell(user, 4, price, **span)["id"] for user, price in ((A, 40), (B, 41), (B, 42)))
    screen = Screen(live, A, area="DE-AMP")
    assert screen["blocks"] == {}

    set_capacity(rig, {"NL>DE": 10}, span=range(span_of(rig, first).start, span_of(rig).stop))

    blocks = screen.settled()["blocks"]
    assert (set(blocks), blocks[own]["is_own"], blocks[other]["is_behind_own"]) == ({own, other}, True, True)


def test_what_the_frames_add_up_to_is_what_a_new_connection_gets(live, rig):
    first, second = (rig.contract(f"2027-01-13 {hours}") for hours in ("22:00-23:00", "21:00-22:00"))
    screen = Screen(live, A)
    steps = [
        lambda: rig.buy(A, 5, 50),
        lambda: rig.sell(B, 2, 50),
        lambda: rig.sell(B, 1, 50),
        lambda: rig.sell(B, 4, 40, type="BLOCK", contract=second, last_contract=rig.hour),
        lambda: rig.buy(A, 4, 40, type="BLOCK", contract=second, last_contract=rig.hour),
        lambda: rig.sell(B, 9, 90, type="BLOCK", contract=first, last_contract=rig.hour),
        lambda: rig.sell(B, 1, 60, type="OTC", counterparty="TM001-BG"),
        lambda: rig.sell(A, 1, 70, area="DE-AMP"),
        lambda: rig.buy(B, 1, 70, area="DE-TTG"),
        lambda: rig.send(OPERATOR, "cancel_trade", id=1),
        lambda: rig.send(A, "hibernate", id=1),
    ]
    for step in steps:
        assert step().status in (200, 201)
        screen.step()

    assert screen.settled() == Screen(live, A).settled()
    assert screen["positions"] == held(rig, {21: "4.0", 22: "4.0", 23: "5.0"})
    assert [len(screen[part]) for part in ("chart", "blocks", "offers", "trades")] == [1, 1, 1, 4]


def test_a_frame_holds_only_what_has_changed_and_waits_to_be_asked_for(live, rig):
    screen = Screen(live, "VENDOR01").settled()
    for price in (40, 41, 42):
        rig.buy(A, 1, price)

    with pytest.raises(TimeoutError):
        screen.socket.connection.recv(timeout=0.3)
    frame = screen.step()

    assert (set(frame), list(frame["quotes"])) == ({"quotes", "depth"}, [str(rig.hour)])


def test_each_role_gets_its_own_parts_and_acts_only_for_whom_it_may(live, rig):
    reader = rig.add_user("READER", "trader_read_only", "TM001")
    colleague = rig.add_user("COLLEAGUE", "trader", "TM001")
    rig.change(kinds.USERS, A, on_behalf=True)
    rig.sell(B, 2, 50)
    rig.buy(A, 1, 50)
    rig.buy(A, 1, 40)

    for user, acts_for, trader, orders, trades in (
        (A, colleague, colleague, [3], [1]),
        (A, B, A, [3], [1]),
        (colleague, A, colleague, [3], [1]),
        (reader, A, None, [3], [1]),
        (C, A, C, [], []),
        (OPERATOR, None, None, [1, 3], [1]),
        (OPERATOR, B, B, [1], [1]),
        ("CLEARING", A, None, None, [1]),
        ("VENDOR01", A, None, None, None),
    ):
        screen = Screen(live, user, on_behalf_of=acts_for)
        shown = [sorted(screen[part]) if part in screen else None for part in ("orders", "trades")]
        assert [screen["setup"]["trader"], *shown] == [trader, orders, trades], (user, acts_for)
    assert Screen(live, A)["setup"]["may_act_for"] == [colleague]
    assert "TM00" not in Screen(live, "VENDOR01").heard


def test_a_long_list_of_orders_is_cut_and_can_be_narrowed(live, rig, monkeypatch):
    monkeypatch.setattr(blotters, "MAX_ORDERS", 2)
    other = rig.contract("2027-01-13 22:00-23:00")
    for contract in (rig.hour, other, other):
        rig.buy(A, 1, 50, contract=contract)
    screen = Screen(live, A)
    assert (sorted(screen["orders"]), screen["has_more_orders"]) == ([2, 3], True)

    screen.view["orders"] = "contract"

    assert (sorted(screen.settled()["orders"]), screen["has_more_orders"]) == ([1], False)


def test_a_message_that_is_no_view_closes_the_socket_with_the_cause(live, rig):
    for message, cause in (('{"contract": "é"}', "contract"), ("{", "JSON"), ("x" * 2_000, "1,000"), (b"{}", "text")):
        connection = open_socket(live, live.url, rig.headers(A), "/ws/screen/").connection
        connection.send(message)
        with pytest.raises(ConnectionClosed, match=f"1008.*{cause}"):
            connection.recv(timeout=20)


def test_a_command_needs_its_key_or_revision_and_is_safe_to_repeat(rig):
    client, order = rig.browser(A), rig.order()

    assert post(client, "commands/enter", **order)[1]["errors"][0]["field"] == "client_order_id"
    assert [post(client, "commands/enter", **order, client_order_id="k")[0] for _ in range(2)] == [201, 200]
    assert post(client, "commands/modify", id=1, price="51")[1]["errors"][0]["field"] == "revision"
    assert [post(client, "commands/modify", id=1, price="51", revision=1)[0] for _ in range(2)] == [200, 409]
    assert client.post("/trading/commands/basket/", {}, "application/json").status_code == 404
    assert client.post("/trading/commands/enter/", "[1]", "application/json").status_code == 400
    assert rig.book() == [[(1, "1.0", "51.00")], []]


def test_entry_by_hand_adds_no_load_and_passes_while_the_member_is_restricted(rig):
    rig.set_rules(A, {"window": 10, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 1})
    client = rig.browser(A)

    assert post(client, "commands/enter", **rig.order(client_order_id="1"))[0] == 201
    assert [rig.buy(A, 1, 50).status for _ in range(2)] == [201, 429]
    assert post(client, "commands/enter", **rig.order(client_order_id="2"))[0] == 201


@pytest.mark.parametrize(
    ("start", "typed", "stored"),
    [
        (datetime(2027, 1, 12, 15, tzinfo=UTC), "2027-01-12T18:30", "2027-01-12T17:30:00Z"),
        (datetime(2027, 10, 30, 15, tzinfo=UTC), "2027-10-31T02:30", "2027-10-31T00:30:00Z"),
        (datetime(2027, 10, 31, 1, 10, tzinfo=UTC), "2027-10-31T02:30", "2027-10-31T01:30:00Z"),
        (datetime(2027, 3, 27, 15, tzinfo=UTC), "2027-03-28T02:30", None),
    ],
)
def test_a_good_till_time_is_read_on_the_exchanges_clock(rig, typed, stored):
    status, body = post(rig.browser(A), "commands/enter", **rig.order(client_order_id="1", valid_until=typed))

    assert (status, body.get("valid_until")) == (201 if stored else 400, stored)


def test_the_preview_values_both_sides_of_a_block_and_only_for_ones_own_member(rig):
    first = rig.contract("2027-01-13 22:00-23:00")
    asked = {"contract": first, "last_contract": rig.hour, "area": "NL", "price": "50", "quantity": "3"}

    answer = rig.browser(A).get("/trading/preview/", asked).json()

    assert {side: (own["cash_value"], own["trade_value"]) for side, own in answer.items()} == {
        "BUY": ("300.00", "300.00"),
        "SELL": ("0.00", "-300.00"),
    }
    assert list(rig.browser(A).get("/trading/preview/", asked | {"member": "TM002"}).json()) == ["errors"]
