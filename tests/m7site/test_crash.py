import json
import random
from contextlib import ExitStack, suppress
from decimal import Decimal
from threading import Thread

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support import processes
from tests.support.processes import RunningExchange
from tests.support.rig import OPERATOR, A

pytestmark = pytest.mark.processes

COUNT = 6_000


@pytest.fixture(params=["sqlite", "postgresql"])
def env(request):
    if request.param == "sqlite":
        yield {}
    else:
        with processes.new_postgres_database(has_tables=True) as url:
            yield {"DATABASE_URL": url}


def burst(exchange, orders, *, kill_after=None):
    """Send without waiting, and give every answer that arrives."""
    replies = []
    with ExitStack() as stack, suppress(ConnectionClosed):
        socket = processes.socket_to(stack, exchange, A)

        def send():
            with suppress(ConnectionClosed):
                for order in orders:
                    socket.connection.send(json.dumps({"op": "enter", "data": order}))

        sender = Thread(target=send)
        sender.start()
        stack.callback(sender.join)
        while len(replies) < len(orders):
            replies.append(socket.next("reply"))
            if len(replies) == kill_after:
                exchange.process.kill()
    return replies


def test_a_kill_in_the_middle_of_a_burst_loses_nothing_acknowledged_and_a_resend_doubles_nothing(tmp_path, env):
    chance = random.Random(1)
    with RunningExchange(tmp_path, *processes.DEMO, env=env) as exchange:
        processes.lift_rules(exchange, "TM001")
        book = {"contract": processes.last_hour(exchange), "area": "NL", "quantity": "1.5"}
        orders = [
            book | {"side": chance.choice(("BUY", "SELL")), "price": chance.randint(45, 55), "client_order_id": f"k{n}"}
            for n in range(COUNT)
        ]
        acknowledged = burst(exchange, orders, kill_after=1_200)
    assert 1_200 <= len(acknowledged) < COUNT
    assert {reply["status"] for reply in acknowledged} == {201}

    with RunningExchange(tmp_path, "serve", env=env) as exchange:
        stored = {order["id"]: order for order in processes.everything(exchange, OPERATOR, "orders/")}
        trades = {trade["id"]: trade for trade in processes.everything(exchange, OPERATOR, "trades/")}
        for told in (reply["data"] for reply in acknowledged):
            order = stored[told["id"]]
            assert (order["client_order_id"], order["price"]) == (told["client_order_id"], told["price"])
            assert Decimal(order["filled"]) >= Decimal(told["filled"])
            assert all(fill.items() <= trades[fill["id"]].items() for fill in told["trades"])
        assert any(reply["data"]["trades"] for reply in acknowledged)

        again = burst(exchange, orders)

        assert [reply["status"] for reply in again] == [200] * len(stored) + [201] * (COUNT - len(stored))
        keys = [order["client_order_id"] for order in processes.everything(exchange, OPERATOR, "orders/")]
        assert keys == [order["client_order_id"] for order in orders]
        processes.assert_verified(exchange)
