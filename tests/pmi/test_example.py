"""The manual's example bot trades on `demo --amqp`, as a new user would start both."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.outside import rabbitmq
from tests.support.processes import RunningExchange, everything

EXAMPLE = Path(__file__).parents[2] / "docs/examples/m7_bot.py"


@pytest.mark.processes
def test_the_example_bot_trades_on_the_demos_own_broker_which_ends_with_the_demo(tmp_path):
    rabbitmq()
    with RunningExchange(tmp_path, "demo", "--no-bots", "--amqp") as exchange:
        broker = json.loads((tmp_path / "server.json").read_bytes())["amqp"]
        assert (set(broker), broker["host"]) == ({"host", "port", "vhost"}, "127.0.0.1")

        ran = subprocess.run([sys.executable, EXAMPLE, tmp_path], capture_output=True, text=True, timeout=60)

        assert (ran.returncode, ran.stderr) == (0, "")
        report, delta = (json.loads(line.partition(": ")[2]) for line in ran.stdout.splitlines())
        (order,) = everything(exchange, "TRADER01", "orders/")
        assert (order["side"], order["price"], order["quantity"]) == ("BUY", "4.50", "1.5")
        for shown in (report, delta):
            assert (shown["ordrId"], shown["px"], shown["qty"]) == (str(order["id"]), "450", "1500")
    assert (exchange.process.returncode, "Traceback" in exchange.log) == (0, False)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((broker["host"], broker["port"]))
