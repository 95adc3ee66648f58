"""What a server and its background process say to each other: one pickled job, and then pickled replies."""

from typing import Any, NamedTuple


class Part(NamedTuple):
    """The job, which is a generator, has yielded this."""

    content: bytes


class Outcome(NamedTuple):
    """The last reply to a job."""

    result: Any
    error: "Raised | None"
    is_last: bool
    """Whether the process has grown so large that it should be replaced."""


class Raised(NamedTuple):
    """An exception in parts, because pickle cannot rebuild one whose constructor has arguments of its own."""

    kind: type[Exception]
    arguments: tuple[object, ...]
    attributes: dict[str, Any]

    def rebuild(self) -> Exception:
        error = self.kind.__new__(self.kind)
        error.args = self.arguments
        vars(error).update(self.attributes)
        return error
