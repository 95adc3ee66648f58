"""Two consumers that share no code with the exchange rebuild its market over TLS, across reconnects and a kill."""

import json
import random
import ssl
import subprocess
import sys
import time
from collections import Counter, defaultdict
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import trustme

from tests.stream.support import VENDOR
from tests.support import processes
from tests.support.live import PATIENCE_SECONDS, open_socket
from tests.support.processes import RunningExchange, call, everything
from tests.support.rig import HOUR, OPERATOR, A, B

pytestmark = pytest.mark.processes

PROGRAM = Path(__file__).with_name("independent.py")
ROUND = 40


class Consumer:
    def __init__(self, stack, folder, arguments, credentials):
        folder.mkdir()
        self.process = stack.enter_context(
            subprocess.Popen(
                [sys.executable, "-I", PROGRAM, *arguments],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        )
        stack.callback(self.process.kill)
        print(json.dumps(credentials), file=self.process.stdin, flush=True)

    def report(self):
        print(file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def report_at(self, market):
        """A span's instrument can come seconds after its orders, even after the last of them has left."""

        def is_reached(report):
            own = report["market"]
            return filled(own) == market and not any("no cycle" in name for name in own["books"])

        return self.report_when(is_reached)

    def report_when(self, is_reached):
        """Give its report once that passes this check. It may take as long as it keeps reading."""
        last, deadline = None, 0
        while not is_reached(report := self.report()):
            if report["last"] != last:
                last, deadline = report["last"], time.monotonic() + PATIENCE_SECONDS
            assert time.monotonic() < deadline, (report["seen"], last)
            time.sleep(0.3)
        return report


class Traders:
    """The traders crowd a few prices, so that priority matters, and they fill a narrow border."""

    def __init__(self, exchange):
        def contracts(product):
            return [row["id"] for row in everything(exchange, OPERATOR, "contracts/", product=product, state="open")]

        processes.lift_rules(exchange, "TM001", "TM002")
        *_, first, last = contracts(HOUR)
        hour = call(exchange, OPERATOR, "GET", f"contracts/{last}/")
        border = {"from": "NL", "to": "DE", "start": hour["delivery_start"], "end": hour["delivery_end"]}
        call(exchange, OPERATOR, "POST", "capacities/", border | {"capacity": 20})
        self.books = [
            {"contract": last, "area": "NL"},
            {"contract": last, "area": "DE-AMP"},
            {"contract": first, "area": "NL", "type": "BLOCK", "last_contract": last, "quantity": 5},
            {"contract": contracts("Gas_Day_Ahead")[0], "area": "TTF"},
            {"contract": contracts("Gas_Weekend")[0], "area": "THE"},
            {"contract": contracts("NBP_Gas_Within_Day")[0], "area": "NBP"},
        ]
        self.chance, self.orders = random.Random(1), {A: [], B: []}

    def command(self, user):
        chance, side = self.chance, self.chance.choice(("BUY", "SELL"))
        price, quantity = 30 + chance.randint(-3, 1) * (1 if side == "BUY" else -1), chance.randint(1, 9)
        if self.orders[user] and chance.random() < 0.4:
            changes = [("modify", {"price": price}), ("modify", {"quantity": quantity})]
            op, fields = chance.choice([*changes, ("hibernate", {}), ("activate", {}), ("delete", {})])
            return op, fields | {"id": chance.choice(self.orders[user][-30:])}
        order = {"side": side, "price": price, "quantity": quantity} | chance.choice(self.books)
        if "type" not in order and chance.random() < 0.2:
            order |= {"type": "ICEBERG", "quantity": 15, "peak": 5}
        elif "type" not in order and chance.random() < 0.2:
            order |= chance.choice([{"type": "STOP", "stop_price": price}, {"restriction": "IOC"}])
        return "enter", order

    def trade(self, exchange, rounds, *, then_kill=False):
        with ExitStack() as stack:
            sockets = {
                user: open_socket(stack, exchange.url, bearer(exchange, user), ssl=exchange.tls) for user in self.orders
            }
            for number in range(1, rounds + 1):
                for user, socket in [*sockets.items()] * ROUND:
                    op, fields = self.command(user)
                    socket.send(op, data=fields)
                for user, socket in [*sockets.items()] * ROUND:
                    if (reply := socket.next("reply"))["status"] == 201:
                        self.orders[user].append(reply["data"]["id"])
                    if then_kill and number == rounds:
                        exchange.process.kill()
                        return


def filled(market):
    return market | {"books": {name: book for name, book in market["books"].items() if any(book)}}


def bearer(exchange, user):
    return {"Authorization": f"Bearer {exchange.logins[user]['token']}"}


def by_rest(exchange):
    """Give the market in the form of a consumer's report.

    The stream has an order in its home area alone, where `books/` also shows it abroad. It has a trade in both areas.
    """

    def name(row, area=None):
        return f"{row['contract']}/{row.get('last_contract') or 0}/{area or row['market_area']}"

    def entry(row):
        return [str(row["id"]), float(row["price"]), float(row["quantity"])]

    books, entered = {}, defaultdict(set)
    for order in everything(exchange, OPERATOR, "orders/"):
        entered[order["contract"], order["area"], order["last_contract"]].add(order["id"])
    with exchange.client(VENDOR) as client:
        for (contract, area, last), own in entered.items():
            query = {"last_contract": last} if last else {}
            book = client.get(f"books/{contract}/{area}/", params=query).raise_for_status().json()
            books[name(book)] = [[entry(row) for row in book[side] if row["id"] in own] for side in ("bids", "asks")]
    trades = {
        (str(row["id"]), name(row, area), *entry(row)[1:])
        for row in everything(exchange, VENDOR, "public-trades/")
        for area in (row["buy_area"], row["sell_area"])
        if row["state"] not in ("CNCL", "RGRA")
    }
    market = {
        "books": books,
        "trades": sorted(map(list, trades)),
        "settlements": {name(row): float(row["price"]) for row in everything(exchange, VENDOR, "settlement-prices/")},
    }
    return filled(market), sorted([name(row), *entry(row)] for row in everything(exchange, VENDOR, "block-orders/"))


def test_independent_consumers_rebuild_a_busy_market_across_their_reconnects_and_a_killed_server(tmp_path):
    authority, trusted = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trusted)
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := tmp_path / "server.pem")
    folder, secure = tmp_path / "var", ("--tls-cert", str(pem), "--tls-key", str(pem))

    with ExitStack() as stack:
        with RunningExchange(folder, *processes.DEMO, *secure, tls=trusted) as first:
            login, subjects = first.logins[VENDOR], call(first, VENDOR, "GET", "stream/subjects/")["subjects"]
            markets = [subject for subject in subjects if "_trx_" in subject]
            plain = [subject for subject in subjects if subject not in markets]
            other_spelling = [*markets, *(s for s in subjects if "_stl_" in s or s.endswith("_reference"))]
            password = {"username": VENDOR, "password": login["password"]}
            consumers = [
                Consumer(stack, tmp_path / "json", [first.url, ca, "json", *plain], password),
                Consumer(stack, tmp_path / "proto", [first.url, ca, "proto", *other_spelling], {"key": login["token"]}),
            ]
            traders = Traders(first)
            traders.trade(first, 1)
            for consumer in consumers:
                consumer.report_when(lambda report: report["market"]["books"])
            traders.trade(first, 6, then_kill=True)

        for consumer in consumers:
            consumer.report_when(lambda report: "losses" in report["seen"])
        with RunningExchange(folder, "serve", *secure, port=urlsplit(first.url).port, tls=trusted) as second:
            traders.trade(second, 4)
            cancelled = call(second, A, "GET", "trades/")["results"][0]["id"]
            call(second, OPERATOR, "POST", f"trades/{cancelled}/cancel/", {"confirm": True})
            call(second, OPERATOR, "POST", f"contracts/{traders.books[4]['contract']}/close/")
            market, blocks = by_rest(second)
            reports = [consumer.report_at(market) for consumer in consumers]

    for report in reports:
        assert filled(report["market"]) == market
        assert [name for name in report["market"]["books"] if "no cycle" in name] == []
        spans = ((name, book) for name, book in report["market"]["books"].items() if "/0/" not in name)
        assert sorted([name, *order] for name, (bids, asks) in spans for order in bids + asks) == blocks
        assert report["seen"].keys() >= {"hang-ups", "losses", "order 0", "order 1", "order 2", "trade 0", "trade 2"}
    assert {name.rpartition("/")[2] for _, name, *_ in market["trades"]} >= {"NL", "DE", "TTF", "THE", "NBP"}
    assert set(Counter(trade for trade, *_ in market["trades"]).values()) == {1, 2}
    assert blocks
    assert market["settlements"]
    assert "Traceback" not in first.log + second.log
