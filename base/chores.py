"""A chore is recurring work that a timer does, and that a sandbox's clock also asks for."""

import threading
from collections.abc import Callable


class Chore:
    def __init__(self, name: str, work: Callable[[], object], *, seconds: float, is_prompt: bool = False) -> None:
        """Someone may be waiting for a prompt chore while a sandbox's clock stands."""
        self.name, self.seconds, self.is_prompt = name, seconds, is_prompt
        self.lock = threading.Lock()
        self._work = work

    def __call__(self) -> None:
        """Wait for a run that is under way, and then run, so that the caller finds the work done."""
        with self.lock:
            self._work()
