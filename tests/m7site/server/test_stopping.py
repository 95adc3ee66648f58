"""A stop with commands still queued. The fault suite restarts real processes under load."""

from threading import Thread

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.live import eventually
from tests.support.rig import A, B


def closing(socket):
    with pytest.raises(ConnectionClosed) as closed:
        socket.next("reply")
    return closed.value.rcvd.code, closed.value.rcvd.reason


def test_a_stop_answers_what_a_socket_has_taken_runs_nothing_later_and_gives_a_reason(live, rig):
    socket, idle, stopping = live.socket(A), live.socket(B), Thread(target=live.stop)
    with rig.journal.mutex.held(timeout=5):
        for _ in range(3):
            socket.send("enter", data=rig.order())
        eventually(lambda: rig.exchange.sequencer.depth == 3)
        stopping.start()
        closing(idle)
        socket.send("enter", data=rig.order())

    assert [socket.next("reply")["status"] for _ in range(3)] == [201] * 3
    assert closing(socket) == (1012, "The server is stopping. Commands with no answer were not run. Connect again.")
    stopping.join()
    rig.http = None
    assert rig.states() == ["ACTI"] * 3
