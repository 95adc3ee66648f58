"""A consumer that knows the protocol and nothing of this project. It runs as a program of its own.

Arguments: the server's URL, its CA certificate, the format and the subjects. The first line of input has the
credentials. Each further line is answered with the market as the stream has told it.
"""

import json
import os
import random
import ssl
import sys
import threading
import time
import traceback
from collections import Counter, defaultdict
from importlib import import_module, resources
from pathlib import Path

import httpx
from google.protobuf import json_format
from grpc_tools import protoc
from websockets.exceptions import ConnectionClosed, InvalidMessage
from websockets.sync.client import connect

URL, CA_CERT, FORMAT, *SUBJECTS = sys.argv[1:]
TLS = ssl.create_default_context(cafile=CA_CERT)
HTTP = httpx.Client(base_url=URL, verify=TLS, timeout=30, trust_env=False)


def compile_schemas():
    files = ("client.proto", "md_energy.proto")
    for name in files:
        Path(name).write_bytes(HTTP.get(f"/stream/{name}").raise_for_status().content)
    assert (
        protoc.main(["protoc", "-I.", f"-I{resources.files('grpc_tools') / '_proto'}", "--python_out=.", *files]) == 0
    )
    sys.path.append(".")
    return import_module("client_pb2"), import_module("md_energy_pb2")


envelope, energy = compile_schemas()
NEW, CHANGE, DELETE = map(energy.MDUpdateActionValue.MDUpdateAction.Value, ("NEW", "CHANGE", "DELETE"))


class Market:
    def __init__(self):
        self.last = dict.fromkeys(SUBJECTS, 0)
        self.instruments, self.cycles = {}, {}
        self.books, self.trades, self.settlements = defaultdict(dict), {}, {}
        self.seen = Counter()

    def take(self, message):
        (packed,) = message.messages
        name = packed.TypeName().rpartition(".")[2]
        payload = getattr(envelope if name == "Response" else energy, name).FromString(packed.value)
        if name == "Response":
            assert (payload.status, message.seq) == (envelope.OK, 0), message
            return
        self.last[message.subs] += 1
        assert message.seq == self.last[message.subs], message
        getattr(self, name.lower())(message.subs, payload)

    def marketdatareport(self, subject, report):
        if report.Evt == report.START_OF_REFERENCE_DATA:
            assert subject not in self.cycles
            self.cycles[subject] = {}
        else:
            assert len(self.cycles[subject]) == report.Cnt
            self.instruments |= self.cycles.pop(subject)

    def instrument(self, subject, one):
        self.cycles[subject][one.ID] = f"{one.FIID}/{one.SQID}/{one.Base}"

    def order(self, subject, order):
        book, action = self.books[order.ID], order.UpdtAct.Value
        assert (order.OrdID in book) == (action != NEW), order
        self.seen[f"order {action}"] += 1
        if action == DELETE:
            del book[order.OrdID]
        else:  # A dict puts a new key last and leaves an old one in its place, as a queue does.
            book[order.OrdID] = order

    def trade(self, subject, trade):
        key = trade.TrdID, trade.ID  # A trade across a border comes once for each area.
        assert (key in self.trades) == (trade.UpdtAct.Value != NEW), trade
        self.seen[f"trade {trade.UpdtAct.Value}"] += 1
        self.trades[key] = trade

    def settlement(self, subject, settlement):
        self.settlements[settlement.ID] = settlement.SetlPx

    def report(self):
        def name(key):
            return self.instruments.get(key, f"{key}, which was in no cycle")

        def side(book, kind, sign):
            orders = sorted((order for order in book.values() if order.Typ == kind), key=lambda order: sign * order.Px)
            return [[order.OrdID, order.Px, order.Sz] for order in orders]

        bid, offer = energy.Order.BID, energy.Order.OFFER
        standing = (trade for trade in self.trades.values() if trade.UpdtAct.Value != DELETE)
        market = {
            "books": {name(key): [side(book, bid, -1), side(book, offer, 1)] for key, book in self.books.items()},
            "trades": sorted([trade.TrdID, name(trade.ID), trade.Px, trade.Sz] for trade in standing),
            "settlements": {name(key): price for key, price in self.settlements.items()},
        }
        return {"market": market, "seen": self.seen, "last": self.last}


def authorization(credentials):
    if "key" in credentials:
        return {"X-API-Key": credentials["key"]}
    answer = HTTP.post("/login", json=credentials).raise_for_status().json()
    return {"Authorization": f"{answer['TokenType']} {answer['AccessToken']}"}


def read_some(market, lock, headers, count):
    streams = [{"stream": subject, "startSeq": last + 1} for subject, last in market.last.items()]
    request = {"event": "subscribe", "requestId": 1, "subscribe": {"stream": streams}}
    address = f"{URL.replace('https', 'wss', 1)}/stream?format={FORMAT}"
    with connect(address, ssl=TLS, additional_headers=headers, proxy=None, open_timeout=3, close_timeout=0) as socket:
        binary = json_format.ParseDict(request, envelope.Request()).SerializeToString()
        socket.send(json.dumps(request) if FORMAT == "json" else binary)
        while count:
            sent, message = socket.recv(), envelope.StreamMessage()
            json_format.Parse(sent, message) if FORMAT == "json" else message.ParseFromString(sent)
            with lock:
                market.take(message)
            if message.seq:  # Cycles are long, and most hang-ups should fall among the orders.
                count -= not message.subs.endswith("_reference") or message.seq % 10 == 0


def follow(market, lock, credentials):
    chance, headers = random.Random(FORMAT), None
    try:
        while True:
            try:
                headers = headers or authorization(credentials)
                read_some(market, lock, headers, chance.randint(20, 300))
                with lock:
                    market.seen["hang-ups"] += 1
            except (OSError, EOFError, ConnectionClosed, InvalidMessage, httpx.TransportError):
                with lock:
                    market.seen["losses"] += 1
                headers = None
                time.sleep(0.2)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def main():
    market, lock = Market(), threading.Lock()
    threading.Thread(target=follow, args=(market, lock, json.loads(input())), daemon=True).start()
    for _ in sys.stdin:
        with lock:
            print(json.dumps(market.report()), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
