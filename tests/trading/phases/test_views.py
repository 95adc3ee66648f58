"""The socket's and M7's books follow a phase as REST does, so each shows what its delivery area can trade against."""

import random

import pytest

from m7client import Book
from pmi.messages.books import source
from tests.pmi.test_books import Rebuilt, of_rest
from tests.support.live import eventually
from tests.support.network import set_capacity
from tests.support.rig import A, B, C
from tests.trading.gateway.test_book_channel import Client
from tests.trading.phases.support import AMP, TENNET, set_phase
from tests.trading.support import iceberg
from trading.gateway.books import channels

AREAS = (AMP, TENNET, "NL")
PHASES = [
    *(("DE", "SDAT"), ("DE", "CONT"), ("NL", "AUCT"), ("DE", "SDAT"), ("NL", "CONT")),
    *(("DE", "BALA"), ("DE", "SDAT"), ("DE", "CLSD"), ("DE", "CONT")),
]


@pytest.fixture(autouse=True)
def _quick_updates(monkeypatch):
    monkeypatch.setattr(channels, "GATHER_SECONDS", 0.01)
    monkeypatch.setattr(source, "GATHER_SECONDS", 0.01)


def through_the_phases(rig):
    """Pause after each change of phase, and after the orders that follow it."""
    chance, entered = random.Random(1), []
    rig.lift_rules(A, B, C)
    set_capacity(rig, {"NL>DE": 50, "DE>NL": 50})
    for change in (None, *PHASES):
        if change:
            set_phase(rig, *change[::-1])
            yield
        for area in AREAS:
            entered.append(rig.buy(A, 2, chance.randint(45, 51), area=area).body.get("id"))
            rig.sell(B, 3, chance.randint(49, 55), area=area, **iceberg("1"))
        rig.send(A, "delete", id=chance.choice(entered))
        yield


def test_the_sockets_books_follow_the_phases(live, rig):
    clients = [Client(live, area) for area in AREAS]

    for step, _ in enumerate(through_the_phases(rig)):
        if step == 2:
            clients.append(Client(live, TENNET))
            twin = clients[-1].book.seen_from(AMP)
            assert twin.asks == Book(rig.get(A, clients[0].path)).asks != clients[-1].book.asks
        for client in clients:
            client.settle()

    named = [{frame["data"].get("only_in") for frame in client.frames} for client in clients[:3]]
    assert named == [{None, AMP, TENNET}, {None, AMP, TENNET}, {None}]


def test_m7s_books_follow_the_phases(m7, rig):
    copies = [Rebuilt(m7.log_in("VENDOR01"))]

    for step, _ in enumerate(through_the_phases(rig)):
        if step == 2:
            copies.append(Rebuilt(m7.log_in(C)))
        expected = [of_rest(rig, rig.hour, None, area) for area in AREAS]
        for copy in copies:
            eventually(lambda: [copy.book(rig.hour, area) for area in AREAS] == expected)  # noqa: B023
