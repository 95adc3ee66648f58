"""The demo's bots and the example market maker trade for an hour, across closes, and raise no alert."""

import json
import random
from datetime import timedelta

from django.db.models import F, Q

from examples.book import Book
from examples.market_maker import MarketMaker, Strategy
from examples.rest import Refused, to_json
from examples.session import Session
from journal.models import Event
from markets.models import Contract
from reports.surveillance.scanning import scan
from sandbox.demo import bots
from tests.reports.surveillance.support import scanned
from tests.support.rig import A
from trading.history.filing import file_revisions
from trading.models import Trade

STEP_SECONDS = 3
"""The demo's bots take 15 times as many steps, over several times as many books."""


class DirectRest:
    def __init__(self, rig):
        self._rig = rig

    async def get(self, path, **query):
        return self._rig.get(A, f"{path}?{'&'.join(f'{name}={value}' for name, value in query.items())}")

    async def all(self, path, **query):
        return (await self.get(path, page_size=1_000, **query))["results"]


class DirectSession(Session):
    """This session has the gateway and the event log in place of a socket, so that the test can move the clock."""

    def __init__(self, rig, on_frame):
        super().__init__(DirectRest(rig), on_frame=on_frame)
        self._rig, self._seen, self.user = rig, rig.seq, A

    async def watch(self, key):
        self.books[key] = Book(await self._rest.get(f"books/{key.contract}/{key.area}/"))

    async def command(self, op, data, *_, **__):
        answer = self._rig.send(A, op, **json.loads(to_json(data)))
        if answer.status >= 400:
            raise Refused(*answer)
        return answer.body

    def catch_up(self):
        new = Event.objects.filter(Q(type="book") | Q(audience="member:TM001"), seq__gt=self._seen).order_by("seq")
        for self._seen, kind, data in new.values_list("seq", "type", "data"):
            self._take({"seq": self._seen, "type": kind, "data": json.loads(data)})


def run(coroutine):
    """Nothing waits here, so the coroutine needs no event loop, in which Django would refuse its queries."""
    try:
        coroutine.send(None)
    except StopIteration as end:
        return end.value
    raise AssertionError("The market maker waits for something.")


def test_an_hour_of_the_bots_and_the_market_maker_raises_no_alert(rig, monkeypatch):
    monkeypatch.setattr(bots, "CONTRACTS_QUOTED", 1)
    monkeypatch.setattr(bots, "GAS_CONTRACTS_QUOTED", 1)
    rig.lift_rules(A)
    first = Contract.objects.get(id=rig.contract("2027-01-12 17:00-18:00"))
    rig.move_to(first.closes_at - timedelta(minutes=50))
    traders, maker = (
        bots.Bots(rig.exchange.gateway, random.Random(1)),
        MarketMaker(DirectRest(rig), Strategy(contracts=1)),
    )
    maker.session = DirectSession(rig, maker._on_frame)
    maker._product = run(DirectRest(rig).get("products/Intraday_Hour_Power/"))

    for step in range(3_600 // STEP_SECONDS):
        rig.clock.at += timedelta(seconds=STEP_SECONDS)
        traders.step()
        if step % 20 == 0:
            file_revisions()
            scan(rig.journal)
            maker._next_listing = 0
        maker.session.catch_up()
        run(maker._round())

    assert scanned(rig) == []
    in_window = Trade.objects.filter(contract=first, executed_at__gte=first.closes_at - timedelta(minutes=30))
    assert in_window.filter(buy_member="TM001").count() > 5
    assert in_window.filter(sell_member="TM001").count() > 5
    assert Contract.objects.get(id=first.id).state == "closed"
    assert Trade.objects.count() > 500
    assert not Trade.objects.filter(buy_member=F("sell_member")).exists()
