"""RabbitMQ asks one fixed address who may connect. This load balancer stands there, as nginx does in production."""

import socket
import threading
from collections.abc import Sequence
from contextlib import suppress

from base.ports import HOST, spare_port


class Balancer:
    """It passes each connection to the first of `ports` that accepts it."""

    def __init__(self) -> None:
        self.ports: Sequence[int] = ()
        self._listener = socket.create_server((HOST, port := spare_port()))
        self.url = f"http://{HOST}:{port}"
        threading.Thread(target=self._accept, name="balancer", daemon=True).start()

    def close(self) -> None:
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client:
            for port in self.ports:
                with suppress(OSError), socket.create_connection((HOST, port)) as server:
                    answers = threading.Thread(target=_copy, args=[server, client], daemon=True)
                    answers.start()
                    _copy(client, server)
                    answers.join()
                    return


def _copy(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65_536):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)
