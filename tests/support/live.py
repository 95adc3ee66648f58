"""A rig behind a real server, in a thread of this process and on a free loopback port."""

import json
import os
import socket
import threading
import time
from contextlib import ExitStack
from unittest.mock import patch

import httpx
import uvicorn
from websockets.sync.client import connect

from m7site.server.launch import server_config
from m7site.server.routing import Application
from tools.benchmarks.support.running import NO_AUTHORITIES

PATIENCE_SECONDS = 20


def eventually(check):
    """Wait for another thread or process, and give the first true result."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := check()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.01)
    return result


class Socket:
    def __init__(self, connection):
        self.connection = connection

    def send(self, op, **fields):
        self.connection.send(json.dumps({"op": op, **fields}))

    def next(self, *types):
        """The next frame of one of these types; with none named, the next that is no heartbeat."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            frame = json.loads(self.connection.recv(timeout=max(0, deadline - time.monotonic())))
            if frame["type"] in types or (not types and frame["type"] != "heartbeat"):
                return frame

    def ask(self, op, **fields):
        self.send(op, **fields)
        return self.next("reply", "subscribed", "snapshot", "unsubscribed")

    def until(self, is_last):
        frames = [self.next()]
        while not is_last(frames[-1]):
            frames.append(self.next())
        return frames


def open_socket(stack, url, headers, path="/ws/v1/", **options):
    address = url.replace("http", "ws", 1) + path
    options = {"additional_headers": headers, "proxy": None, "max_queue": None} | options
    return Socket(stack.enter_context(connect(address, **options)))


class Live(ExitStack):
    def __init__(self, rig):
        super().__init__()
        self.rig = rig
        # Background processes then share this one's data folder, which the tests' settings have put in the environment.
        self.enter_context(patch.dict(os.environ, DJANGO_SETTINGS_MODULE="m7site.settings"))
        listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self._server = uvicorn.Server(server_config(Application(rig.exchange)))
        self._thread = threading.Thread(target=self._server.run, args=[[listener]])
        self._thread.start()
        self.callback(self.stop)
        eventually(lambda: self._server.started or not self._thread.is_alive())
        self.http = self.enter_context(
            httpx.Client(base_url=self.url, timeout=PATIENCE_SECONDS, trust_env=False, verify=NO_AUTHORITIES)
        )
        rig.http = self.http

    def stop(self):
        self._server.should_exit = True
        self._thread.join()

    def request(self, user, method, path, body=None, **options):
        content = {"content": body} if isinstance(body, bytes) else {"json": body}
        return self.http.request(method, f"/api/v1/{path}", headers=self.rig.headers(user), **content, **options)

    def socket(self, user, **options):
        return open_socket(self, self.url, self.rig.headers(user), **options)
