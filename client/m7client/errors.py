"""A call that does not succeed raises one of these, or one of httpx's errors if its outcome is unknown."""

from typing import Any

TRY_AGAIN = (429, 502, 503, 504)
"""A request that is answered with one of these statuses may succeed later. A proxy gives 502."""


class Refused(Exception):
    """The exchange has refused a request. Its catalogue explains each `code`."""

    def __init__(self, status: int, body: Any) -> None:
        self.status: int = status
        self.errors: list[dict[str, Any]] = body["errors"]
        self.code: int = self.errors[0]["code"]
        super().__init__(" ".join(error["message"] for error in self.errors))


class Outdated(Exception):
    """A command has waited too long for the throttle or for a connection, and was not sent."""


class NewEpoch(Outdated):
    """The exchange was reset or restored during a command or a sleep, so ids and plans from before may be void."""

    def __init__(self) -> None:
        super().__init__("The exchange was reset or restored.")
