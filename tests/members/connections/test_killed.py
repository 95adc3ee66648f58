"""Real servers, killed."""

from contextlib import ExitStack
from datetime import timedelta

import psycopg
import pytest

from members.connections.actions import LEASE
from tests.members.connections.support import GROUPS, NO, USER, log_in
from tests.support import processes
from tests.support.live import eventually
from tests.support.outside import redis_url
from tests.support.processes import RunningExchange, call
from tests.support.rig import OPERATOR, A, B, C

pytestmark = pytest.mark.processes


def bid(server):
    return {"contract": processes.last_hour(server), "area": "NL", "side": "BUY", "price": 50, "quantity": 1}


def states(server):
    return [order["state"] for order in call(server, OPERATOR, "GET", "orders/")["results"]]


def test_the_only_server_fires_at_its_next_start_before_any_order(tmp_path):
    with RunningExchange(tmp_path, *processes.DEMO) as server, ExitStack() as stack:
        order = bid(server)
        for user, action in ((A, USER), (C, NO)):
            log_in(processes.socket_to(stack, server, user), action).ask("enter", data=order)
        server.process.kill()
        server.process.wait()

    with RunningExchange(tmp_path, "serve") as server, ExitStack() as stack:
        assert call(server, B, "POST", "orders/", order | {"side": "SELL", "quantity": 2})["filled"] == "1.0"
        assert states(server) == ["HIBE", "IACT", "ACTI"]
        (loss,) = log_in(processes.socket_to(stack, server, A), NO).login["losses"]
        assert loss["disconnect_action"] == USER


def test_of_two_servers_the_one_that_is_left_fires_for_the_one_that_was_killed(tmp_path):
    with ExitStack() as stack:
        env = {
            "DATABASE_URL": stack.enter_context(processes.new_postgres_database(has_tables=True)),
            "REDIS_URL": redis_url(),
        }
        doomed = stack.enter_context(RunningExchange(tmp_path, *processes.DEMO, env=env))
        order = bid(doomed)
        log_in(processes.socket_to(stack, doomed, A), GROUPS).ask("enter", data=order)
        left = stack.enter_context(RunningExchange(tmp_path, "serve", env=env))
        database = stack.enter_context(psycopg.connect(env["DATABASE_URL"], autocommit=True))

        def count_connections():
            return database.execute("SELECT count(*) FROM connections_connection").fetchone()[0]

        # B is on both, and leaves one. C leaves its only one, without waiting for its answers.
        sockets = [log_in(processes.socket_to(stack, server, B), USER) for server in (doomed, left)]
        sockets[1].ask("enter", data=order)
        sockets[1].connection.close()
        hasty = log_in(processes.socket_to(stack, left, C), USER)
        hasty.ask("enter", data=order)
        for _ in range(30):
            hasty.send("enter", data=order)
        hasty.connection.close()
        eventually(lambda: count_connections() == 2)
        assert (states(left)[:2], set(states(left)[2:])) == (["ACTI", "ACTI"], {"HIBE"})

        doomed.process.kill()
        doomed.process.wait()
        passed = LEASE - timedelta(seconds=1)
        database.execute("UPDATE connections_connection SET lease_ends_at = lease_ends_at - %s", [passed])

        eventually(lambda: set(states(left)) == {"HIBE"})
        assert len(log_in(processes.socket_to(stack, left, A), NO).login["losses"]) == 1
        assert "Traceback" not in left.log
