"""Two consumers that share no code with the exchange rebuild its market over TLS, across reconnects and a kill."""

import json
import random
import ssl
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import trustme

from tests.stream.support import VENDOR
from tests.support import processes
from tests.support.live import PATIENCE_SECONDS, eventually, open_socket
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
        return self.report_when(lambda own: filled(own) == market)

    def report_when(self, is_reached):
        """Its report once its market passes this check. It may take as long as it keeps reading."""
        last, deadline = None, 0
        while not is_reached((report := self.report())["market"]):
            if report["last"] != last:
                last, deadline = report["last"], time.monotonic() + PATIENCE_SECONDS
            assert time.monotonic() < deadline, (report["seen"], last)
            time.sleep(0.3)
        return report


class Traders:
    """Beside the bots, they crowd a few prices, so that priority matters."""

    def __init__(self, exchange):
        def contracts(product):
            return [row["id"] for row in everything(exchange, OPERATOR, "contracts/", product=product, state="open")]

        processes.lift_rules(exchange, "TM001", "TM002")
        *_, first, last = contracts(HOUR)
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
    """In the form of a consumer's report. The operator's list of orders says which books there have been."""

    def name(row):
        return f"{row['contract']}/{row.get('last_contract') or 0}/{row['market_area']}"

    def entry(row):
        return [str(row["id"]), float(row["price"]), float(row["quantity"])]

    books, places = (
        {},
        {(o["contract"], o["area"], o["last_contract"]) for o in everything(exchange, OPERATOR, "orders/")},
    )
    with exchange.client(VENDOR) as client:
        for contract, area, last in places:
            query = {"last_contract": last} if last else {}
            book = client.get(f"books/{contract}/{area}/", params=query).raise_for_status().json()
            books[name(book)] = [list(map(entry, book[side])) for side in ("bids", "asks")]
    trades = (row for row in everything(exchange, VENDOR, "public-trades/") if row["state"] not in ("CNCL", "RGRA"))
    market = {
        "books": books,
        "trades": {str(row["id"]): [name(row), *entry(row)[1:]] for row in trades},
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
        with RunningExchange(folder, "demo", "--at", "2027-01-12T15:00Z", *secure, tls=trusted) as first:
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
            for consumer in consumers:
                consumer.report_when(lambda market: market["books"])
            traders.trade(first, 5)
            eventually(lambda: everything(first, OPERATOR, "trades/", member="BOT04"))
            traders.trade(first, 2, then_kill=True)

        # With no bots, so that the market stands still at the end.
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
    assert {name.rpartition("/")[2] for name, *_ in market["trades"].values()} >= {"NL", "DE", "TTF", "THE", "NBP"}
    assert blocks
    assert market["settlements"]
    assert "Traceback" not in first.log + second.log
