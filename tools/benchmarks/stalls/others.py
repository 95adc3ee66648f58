"""Those whom a load must not stall: another member, and an operator."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import httpx
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tools.benchmarks.support.running import RunningExchange

TRADER = "TRADER05"
ORDER_SECONDS = 0.125
"""80 orders in 10 s stay below the demo's throttling rule."""
HALT_SECONDS = 1
HEARTBEAT_SECONDS = 1
LOGIN = {"op": "login", "data": {"disconnect_action": "HIBE_USER_ORDERS", "heartbeat_timeout": 3 * HEARTBEAT_SECONDS}}
HALT = {"scope": "area", "area": "GB"}
"""No load trades there, so the halts do not end it."""


class Answer(NamedTuple):
    status: int
    seconds: float


def timed(client: httpx.Client, path: str, body: object = None) -> Answer:
    started = time.perf_counter()
    try:
        status = client.post(path, json=body).status_code
    except httpx.TransportError:
        status = 0
    return Answer(status, time.perf_counter() - started)


def _repeat(send: Callable[[int], Answer], *, every: float, seconds: float) -> list[Answer]:
    answers, end = list[Answer](), time.monotonic() + seconds
    while time.monotonic() < end:
        answers.append(send(len(answers)))
        time.sleep(max(0, min(every - answers[-1].seconds, end - time.monotonic())))
    return answers


def send_orders(exchange: RunningExchange, contract: int, seconds: float) -> list[Answer]:
    order = {"contract": contract, "area": "NL", "side": "BUY", "price": "1.00", "quantity": "0.1"}
    with exchange.client(TRADER) as client:
        return _repeat(lambda _: timed(client, "orders/", order), every=ORDER_SECONDS, seconds=seconds)


def halt_and_resume(exchange: RunningExchange, seconds: float) -> list[Answer]:
    with exchange.client("OPERATOR") as client:
        paths = ("halts/", "halts/resume/")
        return _repeat(lambda number: timed(client, paths[number % 2], HALT), every=HALT_SECONDS, seconds=seconds)


@contextmanager
def logged_in(exchange: RunningExchange) -> Iterator[list[str]]:
    """Keep a socket with a disconnect action open. Give a list, which gets the reason if the server closes it."""
    closings, is_done = list[str](), threading.Event()
    headers = exchange.headers(TRADER)
    with connect(exchange.socket_url(), additional_headers=headers, proxy=None, max_queue=None) as socket:
        for request in (LOGIN, {"op": "subscribe", "channel": "private"}):
            socket.send(json.dumps(request))
        while (reply := json.loads(socket.recv(30)))["type"] != "reply":
            pass
        if reply["status"] != 200:
            raise SystemExit(f"The other member could not log in: {reply}")

        def beat() -> None:
            try:
                while not is_done.wait(HEARTBEAT_SECONDS):
                    socket.send('{"op": "heartbeat"}')
                socket.send('{"op": "heartbeat"}')
            except ConnectionClosed as closed:
                closings.append(str(closed))

        (beating := threading.Thread(target=beat)).start()
        try:
            yield closings
        finally:
            is_done.set()
            beating.join()
