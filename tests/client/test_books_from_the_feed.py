"""Clients keep books from the feed while a seeded flow uses every kind of order and every way of ending one."""

import json
import random
import re
from collections import Counter
from contextlib import AsyncExitStack
from datetime import timedelta
from decimal import Decimal

import pytest

from journal.models import Event
from m7client import BookKey, Order, Rest, Session
from m7client.wire import decode
from tests.client.support import Line, aside, run
from tests.support.rig import HOUR, OPERATOR, A, B, C

ROUNDS, STEPS = 12, 40
STOP_CENTS, OTC_CENTS = ".37", ".77"
"""No other price ends so."""
LARGEST_SHOWN = 9
OTHERS_NAMES = re.compile("TM00[23]|TRADER0[23]|Birch|Cedar")
ANY_NAME = re.compile("TM00|TRADER|Alder|Birch|Cedar|secret")


class Flow:
    def __init__(self, rig, seed):
        self.rig, self.chance = rig, random.Random(seed)
        rig.lift_rules(A, B, C)
        self.contracts = [each["id"] for each in rig.results(A, f"contracts/?product={HOUR}&state=open")[:3]]
        self.peaks, self.stops, self.offers = {}, set(), set()
        self.done = Counter()

    def steps(self):
        kinds = {
            self.enter: 14,
            self.change: 6,
            self.basket: 3,
            self.offer: 1,
            self.recall: 1,
            self.wait: 1,
            self.mass_action: 0.3,
            self.halt: 0.3,
        }
        for step in self.chance.choices(list(kinds), list(kinds.values()), k=STEPS):
            step(self.chance.choice((A, B, C)))

    def send(self, user, op, **fields):
        answer = self.rig.send(user, op, **fields)
        assert answer.status < 500, answer
        if answer.status < 300:
            self.done[fields.get("execution") or fields.get("type") or op] += 1
            for order in answer.body.get("results", [answer.body]):
                self.remember(order)
        return answer

    def remember(self, order):
        if order.get("peak"):
            self.peaks[order["id"]] = max(Decimal(order["peak"]), self.peaks.get(order["id"], 0))
        if order.get("type") == "STOP":
            self.stops.add(order["id"])

    def order(self, user):
        chance = self.chance
        sign = chance.choice((1, -1))
        order = {
            "contract": chance.choice(self.contracts[:2]),
            "area": chance.choice(("NL", "NL", "DE-AMP", "DE-TTG")),
            "side": "BUY" if sign > 0 else "SELL",
            "price": 50 - sign * chance.randint(-2, 5),
            "quantity": chance.randint(1, LARGEST_SHOWN),
            "client_order_id": f"secret-{user}-{chance.getrandbits(64)}",
            "text": f"secret of {user}",
        }
        iceberg = {"quantity": chance.randint(12, 30), "peak": chance.randint(1, 5)}
        return order | chance.choice(
            [
                {"type": "LIMIT"},
                {"type": "LIMIT"},
                {"state": "HIBE"},
                {"restriction": chance.choice(("IOC", "FOK"))},
                {"valid_until": self.rig.clock.at + timedelta(seconds=chance.randint(1, 90))},
                {"type": "ICEBERG", "peak_price_delta": -sign * chance.randint(0, 1), **iceberg},
                {"type": "STOP", "stop_price": f"{50 + sign * chance.randint(0, 2)}{STOP_CENTS}"},
                {"type": "BLOCK", "last_contract": self.contracts[2], "quantity": chance.randint(1, 2)},
            ]
        )

    def enter(self, user):
        self.send(user, "enter", **self.order(user))

    def change(self, user):
        chance, state = self.chance, self.chance.choice(("ACTI", "ACTI", "HIBE"))
        if orders := [each for each in self.rig.results(user, f"orders/?state={state}") if each["type"] != "OTC"]:
            order = chance.choice(orders)
            op, fields = chance.choice(
                [
                    ("modify", {"price": chance.randint(46, 54)}),
                    ("modify", {"quantity": chance.randint(1, LARGEST_SHOWN)}),
                    ("modify", {"peak": chance.randint(1, 5)} if order["peak"] else {"text": "secret"}),
                    ("hibernate" if state == "ACTI" else "activate", {}),
                    ("delete" if state == "ACTI" else "activate", {}),
                ]
            )
            self.send(user, op, id=order["id"], **fields)

    def basket(self, user):
        execution = self.chance.choice(("NONE", "VALID", "LNKD"))
        items = [self.order(user) for _ in range(3)]
        if execution == "LNKD":
            items = [self.rig.order("BUY", 1, 52, contract=each, restriction="FOK") for each in self.contracts[:2]]
            if self.chance.random() < 0.6:
                for each in self.contracts[:2]:
                    self.send(B, "enter", **self.rig.order("SELL", 3, 52, contract=each))
        elif self.chance.random() < 0.4:
            items[-1]["price"] = "0.001"
        if self.send(user, "basket", execution=execution, items=items).status == 422:
            self.done["refused basket"] += 1

    def offer(self, _):
        terms = self.rig.order(contract=self.contracts[1], price=f"50{OTC_CENTS}", quantity=20)
        offer = self.send(B, "enter", **terms, type="OTC", counterparty="TM003-BG")
        if offer.status == 201:
            self.offers.add(offer["id"])
            if self.chance.random() < 0.7:
                self.send(C, "accept_offer", id=offer["id"], area="NL")

    def recall(self, user):
        if trades := self.rig.results(user, "trades/?first=newest&page_size=1"):
            self.send(user, "recall", id=trades[0]["id"])
            self.send(
                OPERATOR,
                self.chance.choice(("grant_recall", "grant_recall", "reject_recall", "cancel_trade")),
                id=trades[0]["id"],
            )

    def mass_action(self, user):
        self.send(user, "all", action=self.chance.choice(("hibernate", "activate")))

    def halt(self, user):
        target = {"scope": "area", "area": self.chance.choice(("NL", "DE-AMP"))}
        self.rig.operate("POST", "halts/", target)
        self.enter(user)
        self.rig.operate("POST", "halts/resume/", target)
        self.send(user, "all", action="activate")

    def wait(self, user):
        self.rig.pass_time(seconds=30)
        self.enter(user)

    def close_first_contract(self):
        self.rig.pass_time(hours=1)
        self.rig.journal.run_due()

    def book(self, key):
        query = f"?last_contract={key.last_contract}" if key.last_contract else ""
        book = self.rig.get("VENDOR01", f"books/{key.contract}/{key.area}/{query}")
        return [
            [(each["id"], Decimal(each["price"]), Decimal(each["quantity"])) for each in book[side]]
            for side in ("bids", "asks")
        ]


def kept(session, keys):
    return [(book := session.books.get(key)) and [book.bids, book.asks] for key in keys]


@pytest.mark.parametrize("seed", [1, 2])
def test_books_kept_from_the_feed_are_those_of_rest_and_give_nothing_away(live, rig, seed):
    flow, chance = Flow(rig, seed), random.Random(seed)
    first, second, third = flow.contracts
    keys = [
        BookKey(contract, area, last)
        for contract in (first, second)
        for area in ("NL", "DE-AMP", "DE-TTG")
        for last in (None, third)
    ]
    public, as_trader, start = [], [], rig.seq

    async def scenario():
        async with AsyncExitStack() as stack:
            line = await stack.enter_async_context(Line(live.url))

            async def session_of(user, url, **options):
                rest = await stack.enter_async_context(Rest(url, rig.logins[user]["token"]))
                session = await stack.enter_async_context(Session(rest, **options))
                for key in keys:
                    await session.watch(key)
                return session

            # A reconnect's snapshot would cover up a wrong change, so one of the two never has one.
            steady = await session_of("VENDOR01", live.url, private=False, on_frame=public.append)
            shaky = await session_of(A, line.url, on_frame=as_trader.append)
            for number in range(ROUNDS):
                if chance.random() < 0.6:
                    line.cut_before(chance.choice(('"remove"', '"trade"', '"change"')))
                await aside(flow.steps)
                if number == ROUNDS - 2:
                    await aside(flow.close_first_contract)
                books = [await aside(flow.book, key) for key in keys]
                await steady.sync()
                await shaky.sync()
                assert kept(steady, keys) == books
                assert kept(shaky, keys) == books
            assert any(bids and asks for bids, asks in books)
            orders = await aside(rig.results, A, "orders/?page_size=1000")
            await shaky.sync()
            assert shaky.orders == {each["id"]: decode(Order, each) for each in orders if each["state"] != "IACT"}

    run(scenario)

    logged = [(row.seq, json.loads(row.data)) for row in Event.objects.filter(seq__gt=start, type="order")]
    triggered = {order["id"]: seq for seq, order in logged if order["last_action"] == "SADD"}
    assert set(flow.done) >= {"LIMIT", "ICEBERG", "STOP", "BLOCK", "OTC", "NONE", "VALID", "LNKD", "refused basket"}
    assert set(flow.done) >= {
        "modify",
        "hibernate",
        "activate",
        "delete",
        "all",
        "accept_offer",
        "recall",
        "grant_recall",
    }
    assert {order["last_action"] for _, order in logged} >= {"SADD", "SHIB", "SDEL"}
    assert flow.stops - triggered.keys()

    assert sum(frame["type"] == "snapshot" for frame in public) == len(keys)

    # The trader's own events came once each and in order, through all its reconnects.
    assert sum(frame["type"] == "snapshot" for frame in as_trader) > 3 * len(keys)
    own = sorted(seq for seq, order in logged if order["member"] == "TM001")
    assert [frame["seq"] for frame in as_trader if frame["type"] == "order"] == own

    for frame in public:
        data = frame["data"]
        entries = data["bids"] + data["asks"] if frame["type"] == "snapshot" else [data]
        for entry in entries:
            assert Decimal(entry["quantity"]) <= LARGEST_SHOWN
            if frame["type"] != "public_trade":
                assert Decimal(entry["quantity"]) <= flow.peaks.get(entry["id"], LARGEST_SHOWN)
                assert entry["id"] not in flow.offers
                assert entry["id"] not in flow.stops or triggered[entry["id"]] <= frame["seq"] + 1
    routes = [f"public-trades/?contract={second}&area=NL", f"statistics/?product={HOUR}&area=NL", "messages/"]
    routes.append(f"block-orders/?product={HOUR}&area=NL")
    seen = json.dumps([public, [rig.get("VENDOR01", route) for route in routes]])
    assert not ANY_NAME.search(seen)
    assert not re.search(r'"price": "\d+(\.37|\.77)"|peak|stop_price', seen)
    seen = json.dumps([as_trader, rig.get(A, "trades/?page_size=1000"), rig.get(A, "messages/?page_size=1000")])
    assert not OTHERS_NAMES.search(seen)
    assert not re.search(rf"50\{OTC_CENTS}\b", seen)
