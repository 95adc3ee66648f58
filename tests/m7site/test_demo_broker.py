"""`demo --amqp` looks after a RabbitMQ of its own."""

import json
import os
import signal
import socket
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from tests.support import processes
from tests.support.live import eventually
from tests.support.outside import rabbitmq
from tests.support.processes import RunningExchange
from tests.support.rig import A
from tools.m7bot.bot import Bot, Settings
from tools.m7bot.link import Address


def address_of(demo):
    return Address(**json.loads((demo.data_dir / "server.json").read_bytes())["amqp"])


def bot_of(demo):
    return Bot(Settings([address_of(demo)], A, demo.logins[A]["token"], market="EPEX"))


def brokers_processes(demo):
    """Each of RabbitMQ's processes, and its epmd, has the broker's folder as its home."""
    home, found = f"HOME={demo.data_dir / 'rabbitmq'}".encode(), []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if home in (process / "environ").read_bytes().split(b"\0"):
                found.append(process.name)
        except OSError:
            continue
    return found


@pytest.mark.processes
def test_a_bot_finds_the_same_address_after_a_killed_demo_a_killed_broker_and_a_reset(tmp_path):
    rabbitmq()
    with RunningExchange(tmp_path, *processes.DEMO, "--amqp", "--epex-names") as first:
        address = address_of(first)
        assert brokers_processes(first)
        first.process.kill()
        eventually(lambda: not brokers_processes(first))

    with RunningExchange(tmp_path, *processes.DEMO, "--amqp", "--speed", "0") as demo, bot_of(demo) as bot:
        assert address_of(demo) == address
        assert f"amqp://127.0.0.1:{address.port}" in demo.log
        bot.log_in()

        os.kill(int((tmp_path / "rabbitmq/pid").read_text()), signal.SIGKILL)
        eventually(lambda: "RabbitMQ has ended, and is started again." in demo.log)
        processes.call(demo, "OPERATOR", "POST", "sandbox/reset/", {})
        bot.reconnect()
        assert "XBID_Hour_Power" in bot.products

        demo.process.terminate()
        assert demo.process.wait(30) == 0
        eventually(lambda: not brokers_processes(demo))
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection((address.host, address.port))


def test_options_that_cannot_work_are_refused_before_anything_starts(settings, monkeypatch, tmp_path):
    def refusal(*options):
        with pytest.raises(CommandError) as raised:
            call_command("demo", "--port", "0", *options)
        return str(raised.value)

    monkeypatch.setenv("PATH", str(tmp_path))
    assert "needs rabbitmq-server on PATH" in refusal("--amqp")
    assert refusal("--amqp-port", "5000") == "--amqp-port goes with --amqp."
    assert refusal("--amqp", "--amqp-port", "65536") == "--amqp-port must be from 0 to 65535."
    settings.AMQP_URL = "amqp://user:password@127.0.0.1:1/m7"
    assert "AMQP_URL names another" in refusal("--amqp")
