"""The `book` channel shows what an area sees, and the client's `Book` ends with what `books/` gives."""

import asyncio
import json
import random
import tracemalloc
from datetime import timedelta

import pytest
from django.db import OperationalError
from websockets.exceptions import ConnectionClosed

from journal import feed
from journal.journal import read_head
from journal.jumps import Jumps
from journal.models import Event
from journal.turn import Entry
from m7client import Book
from markets.models import Contract
from markets.network.capacities import Capacities
from reference.kinds.interconnectors import INTERCONNECTORS
from tests.support.live import eventually
from tests.support.network import set_capacity, span_of
from tests.support.rig import START, A, B, C
from tests.trading.support import NOON, TWO_PM, block, iceberg, set_product
from trading import book_view
from trading.book_view import Reaches
from trading.gateway.books import channels
from trading.gateway.books.channel import Channel, Cursor

DE = "DE-AMP"
LINKS = [f"{a}>{b}" for pair in ("NL DE", "NL BE", "BE FR", "FR DE") for a, b in (pair.split(), pair.split()[::-1])]


@pytest.fixture(autouse=True)
def _quick_updates(monkeypatch):
    monkeypatch.setattr(channels, "GATHER_SECONDS", 0.01)


class Client:
    def __init__(self, live, area, contract=None, **span):
        self.rig, self.socket, self.frames = live.rig, live.socket("VENDOR01"), []
        contract = contract or live.rig.hour
        self.path = f"books/{contract}/{area}/" + "".join(f"?last_contract={last}" for last in span.values())
        snapshot = self.socket.ask("subscribe", channel="book", contract=contract, area=area, **span)
        self.book, self.seq = Book(snapshot["data"]), snapshot["seq"]
        assert self.seq == self.book.seq

    def take(self, frame):
        if frame["type"] != "heartbeat":
            assert frame["seq"] > self.seq
            self.seq = frame["seq"]
            self.frames.append(frame)
        if frame["type"] == "book":
            self.book.apply(frame["seq"], frame["data"])

    def is_like(self, other):
        return (self.book.bids, self.book.asks) == (other.bids, other.asks)

    def settle(self):
        """Read until the book is what REST gives, and give the changes that led there."""
        expected, before = Book(self.rig.get("VENDOR01", self.path)), len(self.frames)
        while not self.is_like(expected):
            self.take(self.socket.next())
        changes = [frame["data"] for frame in self.frames[before:] if frame["type"] == "book"]
        return [(change["action"], change["id"], change["quantity"]) for change in changes]


def border_of(rig, *areas):
    found = rig.results(A, "interconnectors/")
    return next(row["code"] for row in found if {row["from_area"], row["to_area"]} == set(areas))


def closing_time(rig):
    return Contract.objects.get(id=rig.hour).delivery_start - timedelta(minutes=30)


def test_a_foreign_order_takes_its_place_in_a_level_and_names_only_the_area_that_sees_it(live, rig):
    first, foreign, last = (rig.sell(A, 20, 40, area=area)["id"] for area in (DE, "NL", DE))
    client = Client(live, DE)

    set_capacity(rig, {"NL>DE": 5})
    assert client.settle() == [("remove", last, "20.0"), ("add", foreign, "5.0"), ("add", last, "20.0")]
    set_capacity(rig, {"NL>DE": 30})
    assert client.settle() == [("change", foreign, "20.0")]

    assert [entry.id for entry in client.book.asks] == [first, foreign, last]
    terms = {"id": foreign, "side": "SELL", "price": "40.00", "quantity": "20.0"}
    assert client.frames[-1]["data"] == {"action": "change", "contract": rig.hour, "market_area": "DE", **terms}


def test_an_area_that_nothing_joins_gets_its_events_as_they_are_and_needs_no_mirror(live, rig):
    def assert_passed_on():
        seq = rig.seq
        rig.sell(A, 2, 90, area="FR")
        rig.buy(B, 1, 90, area="FR")
        events = Event.objects.filter(seq__gt=seq, audience=f"book:{rig.hour}:FR").order_by("seq")
        expected = [{"seq": event.seq, "type": event.type, "data": json.loads(event.data)} for event in events]
        assert [client.socket.next() for _ in range(3)] == expected
        rig.buy(B, 1, 90, area="FR")
        client.socket.until(lambda frame: frame["data"].get("action") == "remove")

    rig.sell(A, 1, 95)
    client, _ = Client(live, "FR"), Client(live, DE)
    (watched,) = rig.exchange.books._books.values()
    assert_passed_on()
    assert watched.mirror is None

    set_capacity(rig, {"NL>DE": 5})
    eventually(lambda: watched.mirror)
    assert_passed_on()

    for limit, action in ((5, "add"), (0, "remove")):
        set_capacity(rig, {"NL>DE": limit, "DE>FR": limit})
        assert client.socket.next()["data"]["action"] == action
    eventually(lambda: watched.mirror is None)
    assert_passed_on()


def test_a_border_that_closes_with_no_event_takes_its_orders_away_under_rising_numbers(live, rig):
    set_capacity(rig, {"NL>DE": 30})
    orders = [rig.sell(A, 1, 40)["id"] for _ in range(20)]
    rig.move_to(closing_time(rig) - timedelta(seconds=1))
    client = Client(live, DE)
    assert [entry.id for entry in client.book.asks] == orders

    rig.clock.at = closing_time(rig)
    assert sorted(client.settle()) == [("remove", order, "1.0") for order in orders]
    late = Client(live, DE)
    home = rig.sell(B, 1, 41, area=DE)["id"]

    assert client.settle() == late.settle() == [("add", home, "1.0")]


def test_a_book_that_is_watched_anew_does_not_start_below_the_numbers_that_ran_ahead(live, rig):
    """A client that pipelines its requests keeps whichever copy of a book has the higher number."""
    for _ in range(20):
        rig.sell(A, 1, 40)
    client = Client(live, DE)
    set_capacity(rig, {"NL>DE": 30})
    client.settle()
    assert client.seq > rig.seq

    client.socket.ask("unsubscribe", channel="book", contract=rig.hour, area=DE)
    eventually(lambda: not rig.exchange.books._books)

    assert Client(live, DE).seq >= client.seq


def test_a_new_subscriber_does_not_wait_for_the_pause_between_updates(live, rig, monkeypatch):
    for name in ("GATHER_SECONDS", "PAUSE_PER_WORK"):
        monkeypatch.setattr(channels, name, 10**6)
    set_capacity(rig, {"NL>DE": 30, "NL>BE": 5})
    order = rig.sell(A, 50, 40)["id"]

    books = [Client(live, area).book.asks for area in (DE, "BE", "DE-TTG")]

    assert books == [[(order, 40, 30)], [(order, 40, 5)], [(order, 40, 30)]]


def test_a_change_of_capacity_costs_nothing_for_a_book_with_no_orders(live, rig, monkeypatch):
    span, read = block(rig), []
    quarters = range(span_of(rig, rig.contract(NOON)).start, span_of(rig, rig.contract(TWO_PM)).stop)
    set_capacity(rig, {"NL>DE": 5}, span=quarters)
    order = rig.sell(A, 50, 40, contract=span["contract"])["id"]
    client = Client(live, DE, span["contract"])
    empty = Client(live, DE, span["contract"], last_contract=span["last_contract"])
    reach_of = Reaches.of
    monkeypatch.setattr(Reaches, "of", lambda reaches, key: read.append(key) or reach_of(reaches, key))

    set_capacity(rig, {"NL>DE": 10}, span=quarters)
    assert client.settle() == [("change", order, "10.0")]
    assert set(read) == {(span["contract"], None)}

    fitting = rig.sell(A, 10, 41, **span)["id"]
    assert empty.settle() == [("add", fitting, "10.0")]


def test_a_database_error_only_delays_a_view(live, rig, monkeypatch):
    order, client = rig.sell(A, 50, 40)["id"], Client(live, DE)
    errors, all_orders = [OperationalError("gone")], book_view.all_orders

    def failing_once(key):
        if errors:
            raise errors.pop()
        return all_orders(key)

    monkeypatch.setattr(book_view, "all_orders", failing_once)
    monkeypatch.setattr(channels, "POLL_SECONDS", 0.01)
    set_capacity(rig, {"NL>DE": 30})

    assert (client.settle(), errors) == ([("add", order, "30.0")], [])


def test_a_contract_that_closes_leaves_an_empty_view_and_no_mirror(live, rig):
    rig.change(INTERCONNECTORS, border_of(rig, "NL", "DE"), closes_minutes_before=0)
    set_capacity(rig, {"NL>DE": 30})
    rig.sell(A, 50, 40)
    rig.buy(B, 1, 30, area=DE)
    client = Client(live, DE)
    (watched,) = rig.exchange.books._books.values()

    rig.move_to(Contract.objects.get(id=rig.hour).closes_at)

    while client.book.bids or client.book.asks:
        client.take(client.socket.next())
    eventually(lambda: watched.mirror is None)


def test_a_products_switch_and_another_processs_changes_reach_the_view(live, rig):
    set_product(rig, cross_border=False)
    other, client = rig.twin(), Client(live, DE)
    set_capacity(other, {"NL>DE": 30})
    set_product(rig, cross_border=True)
    order = other.sell(A, 50, 40)["id"]
    assert Client(live, DE).book.asks == [(order, 40, 30)]

    assert client.settle() == [("add", order, "30.0")]


def test_a_span_shows_foreign_blocks_whole_and_trades_still_come(live, rig):
    span = block(rig)
    quarters = range(span_of(rig, rig.contract(NOON)).start, span_of(rig, rig.contract(TWO_PM)).stop)
    client = Client(live, DE, span["contract"], last_contract=span["last_contract"])
    rig.sell(A, 11, 40, **span)
    fitting = rig.sell(A, 10, 41, **span)["id"]

    set_capacity(rig, {"NL>DE": 10}, span=quarters)
    assert client.settle() == [("add", fitting, "10.0")]
    assert client.frames[-1]["data"]["all_or_none"] is True

    rig.sell(A, 3, 45, area=DE, **span)
    trade = rig.buy(B, 3, 45, area=DE, **span)["trades"][0]["id"]
    assert client.socket.next("public_trade")["data"]["id"] == trade


def test_clients_in_every_area_end_with_what_rest_gives(live, rig):
    chance, areas, orders = random.Random(1), ["NL", DE, "BE", "FR"], []
    rig.lift_rules(A, B, C)
    rig.change(INTERCONNECTORS, border_of(rig, "NL", "BE"), closes_minutes_before=60)
    rig.move_to(closing_time(rig) - timedelta(minutes=31))
    clients = [Client(live, area) for area in areas]
    upsets = {
        60: lambda: rig.switch(INTERCONNECTORS, border_of(rig, "NL", "DE"), "disable"),
        80: lambda: rig.pass_time(minutes=1),
        100: lambda: rig.switch(INTERCONNECTORS, border_of(rig, "NL", "DE"), "enable"),
        150: lambda: rig.pass_time(minutes=30),
    }
    for step in range(160):
        if step in upsets:
            upsets[step]()
        elif (roll := chance.random()) < 0.15:
            set_capacity(rig, {link: chance.choice((0, 0, 4, 15, 40)) for link in chance.sample(LINKS, 3)})
        elif roll < 0.3 and orders:
            user, order = chance.choice(orders)
            op, fields = chance.choice([("delete", {}), ("modify", {"quantity": 2}), ("modify", {"price": 50})])
            rig.send(user, op, id=order, **fields)
        else:
            user, (enter, price) = chance.choice((A, B, C)), chance.choice([(rig.buy, 48), (rig.sell, 50)])
            kind = iceberg(2) if chance.random() < 0.2 else {}
            entered = enter(user, chance.randint(3, 9), price + chance.randint(0, 2), area=chance.choice(areas), **kind)
            orders.append((user, entered["id"]))
        if step % 23 == 0:
            clients.append(Client(live, chance.choice(areas)))
        if step % 48 == 47:
            for client in clients:
                client.settle()

    for area in areas:  # This order's frame comes after all the others, so none is left unread.
        rig.buy(A, 1, 1, area=area)
    for client in clients:
        client.settle()
    for area, client in zip(areas, clients, strict=False):
        trades = [frame["data"] for frame in client.frames if frame["type"] == "public_trade"]
        audience = f"book:{rig.hour}:{client.book.identity[1]}"
        assert trades == [data for _, data in rig.events(audience=audience, type="public_trade")], area


def test_subscribers_are_closed_when_the_log_loses_events_and_new_ones_start_afresh(live, rig):
    set_capacity(rig, {"NL>DE": 30})
    order, head = rig.sell(A, 1, 40)["id"], read_head()
    client = Client(live, DE)
    with rig.journal.turn() as turn:
        turn.emit(f"book:{rig.hour}:DE", "public_trade", {})
    client.socket.next("public_trade")

    with rig.journal.mutex.held(timeout=5):
        Event.objects.filter(seq__gt=head.seq).delete()
        head.save()

    with pytest.raises(ConnectionClosed) as raised:
        client.socket.next()
    assert raised.value.rcvd.code == 4409
    assert Client(live, DE).book.asks == [(order, 40, 1)]


def test_nothing_is_kept_for_a_book_that_nobody_watches(live, rig):
    set_capacity(rig, {"NL>DE": 30})
    client = Client(live, DE)
    assert client.socket.ask("subscribe", channel="book", contract=rig.hour, area="UK")["status"] == 404

    client.socket.ask("unsubscribe", channel="book", contract=rig.hour, area=DE)

    eventually(lambda: not rig.exchange.books._books and not rig.exchange.books._worker)


def test_a_slow_reader_misses_nothing_until_it_is_too_far_behind(monkeypatch):
    monkeypatch.setattr(feed, "MAX_LAG_GROWTH", 3)
    channel = Channel()
    slow, too_slow = (Cursor(channel, lambda: None) for _ in range(2))

    async def scenario():
        for seq in range(1, 5):
            channel.take([Entry(seq, "book:1:NL", "book", "{}", 0, "", None, START)])
        assert [json.loads((await slow.next(Jumps()))[0][0])["seq"] for _ in range(4)] == [1, 2, 3, 4]
        channel.take([Entry(5, "book:1:NL", "book", "{}", 0, "", None, START)])
        await too_slow.next(Jumps())

    with pytest.raises(feed.TooSlow):
        asyncio.run(scenario())


def test_capacity_for_a_far_year_beside_todays_costs_no_memory(live, rig):
    """One event names the span from the first quarter hour that its turn changed to the last."""
    order, client, near = rig.sell(A, 50, 40)["id"], Client(live, DE), span_of(rig)
    far = range(near.start + 3_000_000, near.stop + 3_000_000)
    tracemalloc.start()
    try:
        with rig.journal.turn() as turn:
            for span in (near, far):
                turn.live_state(Capacities).set_limit(turn, "NL-DE", span, 5_000_000, is_forward=True, actor="OPERATOR")
        assert client.socket.next("book")["data"]["id"] == order
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
