import pytest
from websockets.exceptions import ConnectionClosed

from members.connections import actions
from members.connections.models import Connection
from tests.support.live import eventually

NO, USER, GROUPS = "NO", "HIBE_USER_ORDERS", "HIBE_BG_ORDERS"
SESSION_NOTICES = {4, 5, 6, 7, *range(136, 143)}


def log_in(socket, action, **terms):
    """The socket remembers its answer as `login`."""
    reply = socket.ask("login", data={"disconnect_action": action, "heartbeat_timeout": 300} | terms)
    assert reply["status"] == 200, reply
    socket.login = reply["data"]
    return socket


def drop(socket):
    """Close without a logout, and wait until the exchange has stored that."""
    socket.connection.close()
    eventually(lambda: not Connection.objects.filter(id=socket.login["connection"]).exists())


def closing(socket):
    with pytest.raises(ConnectionClosed) as raised:
        socket.next("no such frame")
    return raised.value.rcvd.code


def refusal(reply):
    return reply["status"], reply["data"]["errors"][0]["code"]


def connect(rig, user, action, name, **more):
    """A login with no socket, on the rig's own process."""
    server = rig.exchange.watch.server
    with rig.journal.turn() as turn:
        return actions.connect(turn, actor=rig.caller(user), connection=name, action=action, server=server, **more)


def disconnect(rig, user, name):
    rig.exchange.watch.release(rig.caller(user), name, withdraws=True)
    rig.exchange.sequencer.drain()


def told(rig, user):
    return [kind for kind in rig.told(user, "?page_size=1000") if kind in SESSION_NOTICES]
