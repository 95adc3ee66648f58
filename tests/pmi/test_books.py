"""Books that a client rebuilds from a snapshot and the deltas are those of REST, in each delivery area."""

import os
import random
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from django.db import OperationalError

from journal.feed import TooSlow
from markets.models import Contract
from pmi.messages.books import deltas, snapshots, source
from pmi.messages.books.tables import Tables
from reference import kinds
from tests.pmi.support import checked_xml, refusal_of, xml
from tests.support.live import eventually
from tests.support.network import set_capacity, span_of
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B, C
from tests.trading.support import NOON, block, iceberg, offer, set_area, stop, trade
from trading import models

DELTA, VENDOR, DE = "PblcOrdrBooksDeltaRprt", "VENDOR01", "DE-AMP"
SOON, NEXT = "2027-01-12 17:00-18:00", "2027-01-12 18:00-19:00"
SIDES = "BuyOrdrList", "SellOrdrList"
LINKS = [f"{a}>{b}" for pair in ("NL DE", "NL BE", "BE FR", "FR DE") for a, b in (pair.split(), pair.split()[::-1])]
REAL = Path(os.environ.get("M7_CASES", ""), "m7/PblcOrdrBooksResp.xml")


@pytest.fixture(autouse=True)
def _quick_updates(monkeypatch):
    monkeypatch.setattr(source, "GATHER_SECONDS", 0.01)


def ask(client, *, products=(HOUR,), contract=None, areas=(), **attributes):
    names = client.names
    children = [xml("prodName", names.products.m7.get(name, name)) for name in (() if contract else products)]
    children += [xml("contractId", str(contract))] if contract else []
    children += [xml("dlvryAreaId", names.areas.m7.get(area, area)) for area in areas]
    return client.ask("PblcOrdrBooksReq", *children, **attributes)


def entries(node):
    return [(int(e.get("ordrId")), int(e.get("px")), int(e.get("qty"))) for e in node.iter("OrdrBookEntry")]


def keys(client, response):
    return {
        (int(b.get("contractId")), client.names.areas.ours[b.get("dlvryAreaId")]) for b in response.iter("OrdrBook")
    }


class Rebuilt:
    """This is a client's copy of the hours' books. It keeps each side in the order of arrival."""

    def __init__(self, client):
        self.client, self.revisions, self.sides, self.figures = client, {}, {}, {}
        for node in ask(client).iter("OrdrBook"):
            self._apply(node)
        self._snapshot = dict(self.revisions)

    def key(self, node):
        return int(node.get("contractId")), self.client.names.areas.ours[node.get("dlvryAreaId")]

    def _apply(self, node):
        key = self.key(node)
        self.revisions[key], self.figures[key] = int(node.get("revisionNo")), node.get("totalQty")
        for side in node:
            own = self.sides.setdefault((*key, side.tag), {})
            for entry, (order, price, quantity) in zip(side, entries(side), strict=True):
                if quantity:
                    own[order] = price, quantity, entry.get("ordrEntryTime")
                else:
                    del own[order]

    def read_on(self):
        while not self.client.broadcasts.empty():
            message = self.client.broadcasts.get()
            for node in checked_xml(message.body, message.content_encoding) if message.type == DELTA else ():
                for book in node:
                    key, revision = self.key(book), int(book.get("revisionNo"))
                    if revision > self._snapshot.get(key, 0):
                        assert revision == self.revisions.get(key, 0) + 1
                        self._apply(book)

    def book(self, contract, area):
        self.read_on()
        found = []
        for tag, sign in zip(SIDES, (-1, 1), strict=True):
            own = self.sides.get((contract, area, tag), {})
            by_arrival = sorted(own, key=lambda order: sign * own[order][0])
            assert by_arrival == sorted(own, key=lambda order: (sign * own[order][0], own[order][2], order))
            found.append([(order, *own[order][:2]) for order in by_arrival])
        return found


def of_rest(rig, first, last, area):
    book = rig.get(VENDOR, f"books/{first}/{area}/" + (f"?last_contract={last}" if last else ""))
    renewed = dict(models.Order.objects.exclude(m7_id=None).values_list("id", "m7_id"))
    return [
        [(renewed.get(o["id"], o["id"]), Decimal(o["price"]) * 100, Decimal(o["quantity"]) * 1000) for o in book[side]]
        for side in ("bids", "asks")
    ]


def random_step(rig, chance, own, soon, later):
    user, roll, side = chance.choice((A, B, C)), chance.random(), chance.choice(("BUY", "SELL"))
    price, quantity = 50 + chance.randint(-1, 3) * (1 if side == "SELL" else -1), chance.choice((5, 10, 10, 20))
    if roll < 0.12:
        limits = {link: chance.choice((0, 3, 12, 40)) for link in chance.sample(LINKS, 3)}
        set_capacity(rig, limits, span=range(span_of(rig, soon).start, span_of(rig, later).stop))
    elif roll < 0.42 and own:
        user, order = chance.choice(own[-12:])
        op = chance.choice(("modify", "modify", "modify", "hibernate", "activate", "activate", "delete"))
        terms = chance.choice(({"quantity": str(quantity)}, {"price": str(price)})) if op == "modify" else {}
        rig.send(user, op, id=order, **terms)
    else:
        step = "-1" if side == "BUY" else "1"
        types = {}, {}, {}, iceberg("5"), iceberg("5", step), stop("50"), block(rig, SOON, NEXT), offer("TM002")
        where = {"contract": soon, "area": chance.choice(("NL", "NL", DE, "BE", "FR"))}
        order = rig.order(side, str(quantity), str(price), **where) | chance.choice((*types, {"restriction": "IOC"}))
        if (answer := rig.send(user, "enter", **order)).status == 201:
            own.append((user, answer["id"]))


def test_books_rebuilt_from_any_snapshot_are_those_of_rest(m7, rig):
    chance, own, soon, later = random.Random(22), [], rig.contract(SOON), rig.contract(NEXT)
    rig.lift_rules(A, B, C)
    seen = set()

    def play(steps):
        for _ in range(steps):
            random_step(rig, chance, own, soon, later)

    def compare():
        for area in ("NL", DE, "DE-TTG", "BE", "FR"):
            for contract, last in ((soon, None), (soon << 31 | later, later)):
                expected = of_rest(rig, soon, last, area)
                seen.update((area, order) for side in expected for order, _, _ in side)
                for copy in copies:
                    eventually(lambda: copy.book(contract, area) == expected)  # noqa: B023

    play(30)
    copies = [Rebuilt(m7.log_in(VENDOR))]
    for user in (OPERATOR, A):
        play(30)
        client = m7.log_in(user)
        play(10)
        copies.append(Rebuilt(client))
        play(20)
        compare()
    rig.operate("POST", "halts/", {"scope": "area", "area": "NL"})
    compare()
    rig.operate("POST", "halts/resume/", {"scope": "area", "area": "NL"})
    set_capacity(rig, dict.fromkeys(LINKS, 200), contract=soon)
    play(30)
    foreign = rig.sell(A, 1, 40, contract=soon, area="FR"), rig.buy(A, 1, -40, contract=soon, area="FR")
    compare()
    assert ("BE", foreign[1]["id"]) in seen
    assert any(order > 10**15 for _, order in seen)

    row = Contract.objects.get(id=soon)
    rig.clock.stands_at = row.delivery_start - timedelta(minutes=30)
    compare()
    assert foreign[1]["id"] not in [order for order, _, _ in copies[0].book(soon, "BE")[0]]
    rig.clock.stands_at = row.closes_at
    rig.journal.run_due()
    compare()
    assert copies[0].book(soon, "FR") == [[], []]
    assert copies[0].revisions[soon, "FR"] == copies[2].revisions[soon, "FR"]


def test_a_delta_has_only_what_changed_and_is_public(m7, rig):
    rig.sell(A, 1, 99)
    client = m7.log_in(VENDOR)
    Rebuilt(client)

    def delta():
        while True:
            for book in client.broadcast(DELTA).iter("OrdrBook"):
                if book.get("dlvryAreaId") == client.names.areas.m7["NL"]:
                    return book

    rig.buy(A, 1, 95, **stop("90"))
    rig.buy(A, 1, 95, **offer())
    hidden = rig.sell(A, 30, "86.7", **iceberg("5"))["id"]
    first = delta()
    plain = {"ordrId": str(hidden), "px": "8670", "qty": "5000", "ordrEntryTime": "2027-01-12T15:00:00.000Z"}
    assert [dict(entry.attrib) for entry in first.iter("OrdrBookEntry")] == [plain]

    rig.send(A, "modify", id=hidden, quantity="20")
    renewed = rig.send(A, "modify", id=hidden, price="80")["m7"]["id"]
    second = delta()
    assert entries(second) == [(hidden, 8670, 0), (renewed, 8000, 5000)]
    assert [first.get("revisionNo"), second.get("revisionNo")] == ["1", "2"]

    rig.sell(A, 10, 60, **block(rig))
    (entry,) = delta().iter("OrdrBookEntry")
    assert (entry.get("ordrType"), entry.get("ordrExeRestriction")) == ("B", "AON")
    spans = keys(client, ask(client, areas=["NL"], contractType="UDC"))
    assert spans == {(block(rig)["contract"] << 31 | block(rig)["last_contract"], "NL")}
    assert spans.isdisjoint(keys(client, ask(client, contractType="PDC")))
    assert entries(ask(client, contract=min(spans)[0], areas=["NL"])) == entries(entry)


def test_statistics_follow_trades_and_their_cancellation(m7, rig):
    def figures():
        (book,) = ask(client, contract=rig.hour, areas=["NL"]).iter("OrdrBook")
        return [book.get(name) for name in ("lastPx", "lastQty", "pxDir", "highPx", "lowPx", "totalQty")]

    trade(rig, A, B, 1, 50)
    trade(rig, A, B, 2, 60)
    client = m7.log_in(VENDOR)
    copy = Rebuilt(client)
    assert figures() == ["6000", "2000", "1", "6000", "5000", "3000"]
    last = trade(rig, A, B, 4, 40)
    assert figures() == ["4000", "4000", "-1", "6000", "4000", "7000"]
    assert rig.send(OPERATOR, "cancel_trade", id=last, confirm=True).status == 200
    assert figures() == ["6000", "2000", "1", "6000", "5000", "3000"]
    copy.read_on()
    assert copy.figures[rig.hour, "NL"] == "3000"


@pytest.mark.skipif(not REAL.is_file(), reason="M7_CASES has no real message")
def test_a_snapshot_has_the_shape_of_a_real_one(m7, rig):
    def shapes(root):
        return {(node.tag, frozenset(node.attrib), tuple(dict.fromkeys(c.tag for c in node))) for node in root.iter()}

    trade(rig, A, B, 1, 50)
    for contract in (rig.hour, rig.contract(NOON)):
        rig.buy(A, 1, 40, contract=contract)
        rig.sell(A, 1, 60, contract=contract)
    ours, real = shapes(ask(m7.log_in(A))), shapes(checked_xml(REAL.read_bytes()))
    assert ours <= real
    assert {tag for tag, _, _ in ours} == {tag for tag, _, _ in real}


def test_a_user_gets_only_the_books_of_its_products_and_areas(m7, rig):
    rig.change(kinds.USERS, B, products=[HOUR], areas=["BE"])
    client, quarter = m7.log_in(B), rig.contract("2027-01-13 12:00-12:15", QUARTER)
    assert {area for _, area in keys(client, ask(client))} == {"BE"}
    assert refusal_of(ask(client, products=[QUARTER]))[0] == refusal_of(ask(client, products=["Tea"]))[0] == 2021
    assert refusal_of(ask(client, areas=["NL"]))[0] == refusal_of(ask(client, areas=["X" * 16]))[0] == 2008
    for contract in (quarter, 2**62, rig.hour << 31 | rig.contract(NOON)):
        assert refusal_of(ask(client, contract=contract, areas=["BE"]))[0] == 2022
    assert refusal_of(ask(client, contract=-1))[0] == 12615
    assert "prodName" in refusal_of(ask(client, products=[]))[1]

    everything = m7.log_in(VENDOR)
    assert refusal_of(ask(everything, areas=["GB"]))[0] == 10045
    rig.sell(A, 1, 50)
    rig.sell(A, 1, 50, contract=quarter, area="BE")
    rig.sell(A, 1, 50, area="BE")
    ask(everything)
    heard = [m for m in m7.sent if m.type == DELTA]
    assert len(heard) == 3
    (own,) = (m for m in heard if set(m.queues) != {f"m7.broadcastQueue.{VENDOR}"})
    assert keys(client, checked_xml(own.body)) == {(rig.hour, "BE")}
    assert sorted(own.queues) == [f"m7.broadcastQueue.{user}" for user in (B, VENDOR)]


def test_an_area_that_moves_gets_the_books_of_its_new_market_area(m7, rig):
    german, dutch = (rig.sell(A, 1, 50, area=area)["id"] for area in (DE, "NL"))
    copy = Rebuilt(m7.log_in(VENDOR))
    assert copy.book(rig.hour, "DE-TTG") == [[], [(german, 5000, 1000)]]
    set_area(rig, "DE-TTG", market_area="NL")
    eventually(lambda: copy.book(rig.hour, "DE-TTG") == [[], [(dutch, 5000, 1000)]])


def test_no_book_is_held_while_nobody_listens_and_revisions_never_fall(m7, rig):
    books, client = m7.translator.context.part(source.Books), m7.log_in(VENDOR)
    copy, first = Rebuilt(client), rig.sell(A, 1, 50)["id"]
    eventually(lambda: copy.book(rig.hour, "NL")[1])
    client.disconnect()
    eventually(lambda: books._tables is None)
    second = rig.sell(A, 1, 50)["id"]
    assert not books._market._books
    assert not books._pending

    again = Rebuilt(m7.log_in(VENDOR))
    assert again.book(rig.hour, "NL") == [[], [(first, 5000, 1000), (second, 5000, 1000)]]
    assert again.revisions[rig.hour, "NL"] >= 1


def test_large_deltas_are_split_and_too_large_a_snapshot_is_refused(m7, rig, monkeypatch):
    monkeypatch.setattr(deltas, "MAX_DELTA_ENTRIES", 2)
    for price in range(50, 55):
        rig.sell(A, 1, price)
    copy = Rebuilt(client := m7.log_in(VENDOR))
    monkeypatch.setattr(snapshots, "MAX_SNAPSHOT_ENTRIES", 5)
    assert refusal_of(ask(client, contract=rig.hour, areas=["NL"]))[0] == 92260

    rig.operate("POST", "halts/", {"scope": "market"})
    eventually(lambda: copy.book(rig.hour, "NL") == [[], []])
    assert [len(entries(checked_xml(m.body))) for m in m7.sent if m.type == DELTA] == [2, 2, 1]


def test_deltas_wait_for_the_database_and_too_many_end_the_sessions(m7, rig, monkeypatch):
    def fail(*_):
        raise OperationalError

    monkeypatch.setattr(source, "POLL_SECONDS", 0.01)
    copy = Rebuilt(client := m7.log_in(VENDOR))
    with monkeypatch.context() as patch:
        patch.setattr(Tables, "read", fail)
        order = rig.sell(A, 1, 50)["id"]
        assert "database" in refusal_of(ask(client))[1]
    eventually(lambda: copy.book(rig.hour, "NL") == [[], [(order, 5000, 1000)]])

    monkeypatch.setattr(source, "MAX_UNSENT_CHANGES", 0)
    rig.sell(A, 1, 50)
    eventually(m7.task.done)
    assert m7.task.exception().subgroup(TooSlow)
    m7.start()
