"""Orders through M7's API, one in each request, while 20 sessions read all broadcasts. Run `make bench-m7`."""

import argparse
import asyncio
import json
import os
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tools.benchmarks.support import figures, senders, workload
from tools.benchmarks.support.figures import Figure, spread
from tools.benchmarks.support.m7_session import M7Session
from tools.benchmarks.support.measured_demo import DEMO, MeasuredDemo, scratch
from tools.benchmarks.support.running import RunningExchange
from tools.benchmarks.support.workload import TRADERS, Bid
from tools.m7bot.link import Address
from tools.m7bot.messages import element

ROUNDS, ORDERS, SESSIONS = 5, 6_000, 20
LEAST_RATE = 1_000
UNANSWERED = 500
"""A sender keeps this many requests on their way, so that none waits long enough to expire."""
NL = "10YNL----------L"
POLL_SECONDS = 0.01


class Round(NamedTuple):
    """The processor times are microseconds for each order."""

    rate: float
    server: float
    broker: float
    clients: float
    broadcasts: float


def measure(folder: Path, *, rounds: int = ROUNDS, orders: int = ORDERS) -> Iterator[Figure]:
    flow, own, over_socket = workload.orders(orders), list[Round](), list[float]()
    with RunningExchange(folder / "exchange", *DEMO, "--amqp") as exchange:
        demo = MeasuredDemo(exchange)
        tokens = {trader: demo.tokens[trader] for trader in TRADERS} | _add_listeners(exchange)
        for _ in range(rounds):
            over_socket.append(asyncio.run(senders.pipelined(demo.senders(flow))))
            own.append(asyncio.run(_round(exchange, tokens, flow, demo.contracts.pop())))
            demo.sent += orders
        memory = demo.peak_memory()
    demo.verify()
    rates, server, broker, clients, broadcasts = zip(*own, strict=True)
    rate = spread(f"Pipelined orders over M7's API, {SESSIONS} sessions listening", rates)
    yield rate._replace(target=f"at least {LEAST_RATE:,}", is_met=statistics.median(rates) >= LEAST_RATE)
    yield spread("  Beside the WebSocket, with nobody listening", over_socket)
    yield spread("  Ratio", [mine / other for mine, other in zip(rates, over_socket, strict=True)], "times", 2)
    yield spread("  The server's processor time", server, "µs an order")
    yield spread("  RabbitMQ's", broker, "µs an order")
    yield spread("  The clients'", clients, "µs an order")
    yield spread("  Broadcasts delivered", broadcasts, "an order", 2)
    yield memory


def _add_listeners(exchange: RunningExchange) -> dict[str, str]:
    """Give the tokens of new traders. Each is in a sender's balancing group, so it gets private reports too."""
    tokens, members = {}, list(TRADERS.values())
    with exchange.client("OPERATOR") as operator:
        for number in range(SESSIONS - len(TRADERS)):
            code, member = f"EAR{number:02}", members[number % len(members)]
            groups = operator.get(f"users/{list(TRADERS)[number % len(members)]}/").json()["balancing_groups"]
            user = {"code": code, "name": code, "email": f"{code}@example.com", "role": "trader", "member": member}
            operator.post("users/", json=user | {"balancing_groups": groups}).raise_for_status()
            made = operator.post(f"users/{code}/tokens/", json={"name": "bench"}).raise_for_status()
            tokens[code] = made.json()["token"]
    return tokens


async def _round(exchange: RunningExchange, tokens: dict[str, str], flow: list[Bid], contract: int) -> Round:
    """The time runs until every order is acknowledged and reported, and every session has the last delta."""
    address = Address(**json.loads((exchange.data_dir / "server.json").read_bytes())["amqp"])
    async with asyncio.timeout(senders.TIME_LIMIT_SECONDS):
        sessions = {user: await M7Session.open(address, user, token) for user, token in tokens.items()}
        requests: dict[M7Session, list[bytes]] = {sessions[trader]: [] for trader in TRADERS}
        for number, bid in enumerate(flow):
            requests[sessions[bid.trader]].append(_entry(sessions[bid.trader], bid, contract, number))

        def clocks() -> list[float]:
            return [exchange.cpu_seconds(), _broker_seconds(exchange), time.process_time()]

        async def until(is_true: Callable[[], bool]) -> None:
            while not is_true():
                if failure := next((session.failure for session in sessions.values() if session.failure), None):
                    raise SystemExit(failure)
                await asyncio.sleep(POLL_SECONDS)

        before, started = clocks(), time.perf_counter()
        for session, own in requests.items():
            _send(session, own)
        await until(lambda: all(each.acknowledged == each.reported == len(own) for each, own in requests.items()))
        await until(lambda: len(last := {session.last_delta for session in sessions.values()}) == 1 and all(last))
        seconds, after = time.perf_counter() - started, clocks()
        if failure := "".join(session.failure for session in sessions.values()):
            raise SystemExit(failure)
    for session in sessions.values():
        session.transport.close()
    await asyncio.sleep(1)  # The sessions end, so that the socket's round has no listener.
    server, broker, clients = (1e6 * (end - start) / len(flow) for start, end in zip(before, after, strict=True))
    delivered = sum(session.broadcasts for session in sessions.values())
    return Round(len(flow) / seconds, server, broker, clients, delivered / len(flow))


def _entry(session: M7Session, bid: Bid, contract: int, number: int) -> bytes:
    place = {"acctId": session.account, "contractId": contract, "dlvryAreaId": NL, "clOrdrId": f"m7-{number}"}
    order = element("Ordr", **place, clearingAcctType="P", type="O", side=bid.side, px=bid.cents, qty=100 * bid.tenths)
    return session.request(element("OrdrEntry", element("OrdrList", order)))


def _send(session: M7Session, requests: list[bytes]) -> None:
    """Send the first requests, and then a batch for each batch that has been answered."""
    batch = UNANSWERED // 10

    def send_more() -> None:
        if not session.acknowledged % batch:
            end = session.acknowledged + UNANSWERED
            session.transport.write(b"".join(requests[end - batch : end]))

    session.is_sender, session.on_acknowledgement = True, send_more
    session.transport.write(b"".join(requests[:UNANSWERED]))


def _broker_seconds(exchange: RunningExchange) -> float:
    """Give the processor time of the Erlang machine that descends from the server. Only Linux tells this."""
    parents, ticks = {}, {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            name, _, rest = path.read_text().rpartition(")")
            fields, pid = rest.split(), int(path.parent.name)
            parents[pid] = int(fields[1])
            if "(beam" in name:
                ticks[pid] = int(fields[11]) + int(fields[12])
    for pid, used in ticks.items():
        while pid := parents.get(pid, 0):
            if pid == exchange.process.pid:
                return used / os.sysconf("SC_CLK_TCK")
    raise SystemExit("The demo has no RabbitMQ among its processes.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    parser.add_argument("--orders", type=int, default=ORDERS, help="in each round")
    with scratch() as folder:
        found = list(measure(folder, **vars(parser.parse_args())))
    raise SystemExit(not figures.show(found))


if __name__ == "__main__":
    main()
