"""Hearing of a stop as it is asked for. ASGI tells an application only once its last connection has closed."""

import signal
import threading
from collections.abc import Callable
from functools import partial
from types import FrameType


def on_stop_signal(notify: Callable[[], object]) -> None:
    """Call `notify` ahead of the server's own handlers of SIGINT and SIGTERM."""

    def handle(server: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None) -> None:
        notify()
        server(number, frame)

    if threading.current_thread() is threading.main_thread():  # A server in another thread gets no signals.
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(server := signal.getsignal(number)):
                signal.signal(number, partial(handle, server))
