import os
import socket
import stat
from pathlib import Path

import amqpstorm
import pytest

from base.ports import spare_port
from pmi.broker.private import BrokerError, PrivateBroker

NOBODY = f"http://127.0.0.1:{spare_port()}"
LOOPBACK = {"0100007F", "00000000000000000000000001000000"}
"""/proc writes 127.0.0.1 and ::1 like this."""


def listening_addresses(leader):
    """Give the addresses on which the processes of a group listen."""
    sockets = set()
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if os.getpgid(int(process.name)) == leader:
                sockets |= {str(each.readlink()) for each in (process / "fd").iterdir()}
        except (ProcessLookupError, FileNotFoundError):
            continue
    rows = [line.split() for table in Path("/proc/net").glob("tcp*") for line in table.read_text().splitlines()[1:]]
    return [row[1].partition(":")[0] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets]


def pretend_installed(folder, monkeypatch, script):
    for name, text in (("rabbitmq-server", script), ("epmd", "")):
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))


def test_it_is_private_and_has_no_guest(rabbit):
    addresses = listening_addresses(os.getpgid(rabbit.pid))
    assert len(addresses) >= 4  # These are for AMQP, management, Erlang and epmd.
    assert set(addresses) <= LOOPBACK
    assert [user["name"] for user in rabbit.management.get("users").json()] == [rabbit.user]
    for path in (rabbit.folder, rabbit.folder / "rabbitmq.conf", rabbit.folder / ".erlang.cookie", rabbit.log):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0
    with pytest.raises(BrokerError, match="Another RabbitMQ is running in"):
        PrivateBroker(rabbit.folder, NOBODY).launch()


def test_a_message_of_more_than_4_mib_closes_its_channel(rabbit):
    with amqpstorm.UriConnection(rabbit.url) as connection:
        channel = connection.channel()
        channel.confirm_deliveries()
        assert channel.basic.publish(bytes(4 * 1024 * 1024), "nowhere")
        with pytest.raises(amqpstorm.AMQPChannelError, match="message size"):
            channel.basic.publish(bytes(4 * 1024 * 1024 + 1), "nowhere")


def test_a_missing_rabbitmq_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(BrokerError, match="needs rabbitmq-server on PATH"):
        PrivateBroker(tmp_path / "broker", NOBODY)


def test_a_failed_start_points_to_the_log_and_frees_the_folder(tmp_path, monkeypatch):
    pretend_installed(tmp_path, monkeypatch, 'echo "no luck$RABBITMQ_NODE_PORT"; exit 1')
    monkeypatch.setenv("RABBITMQ_NODE_PORT", "1")
    for _ in range(2):
        broker = PrivateBroker(tmp_path / "broker", NOBODY)
        with pytest.raises(BrokerError, match=f"did not start; {broker.log} has the cause"), broker:
            pass
        assert broker.log.read_text() == "no luck\n"


def test_a_taken_port_is_named(tmp_path, monkeypatch):
    pretend_installed(tmp_path, monkeypatch, "exit 1")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(BrokerError, match=f"cannot listen on 127.0.0.1:{port}: Address already in use"):
            PrivateBroker(tmp_path / "broker", NOBODY, port=port).launch()
