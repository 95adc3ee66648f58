"""All that the clients were told."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

NO_ANSWER = 0
NOT_RUN = 1012
"""No answer, on a socket that a stopping server closed: it promises that such a command was not run."""
ACKNOWLEDGED, IN_DOUBT = (200, 201), (NO_ANSWER, 504)
OVER_THE_LIMIT = 12105
M7_OUTCOME_UNKNOWN = (90003,)


class Answer(NamedTuple):
    status: int
    body: Any = None


@dataclass
class Entry:
    """An order, and the answer to each time that it was sent."""

    member: str
    order: dict[str, Any]
    answers: list[Answer] = field(default_factory=list)

    @property
    def key(self) -> str:
        return str(self.order["client_order_id"])

    @property
    def is_in_doubt(self) -> bool:
        """A repeat that was not run says nothing about the first time."""
        statuses = [answer.status for answer in self.answers]
        return statuses[-1] not in (*ACKNOWLEDGED, 422) and any(status in IN_DOUBT for status in statuses)


@dataclass
class M7Entry:
    """An order that was sent once over M7's API. With no acknowledgement and no error, its answer was lost."""

    label: str
    side: str
    price: int
    is_acknowledged: bool = False
    errors: list[tuple[int, str]] = field(default_factory=list)
    reported_id: int | None = None

    @property
    def is_refused(self) -> bool:
        return any(code not in M7_OUTCOME_UNKNOWN for code, _ in self.errors)


@dataclass
class Record:
    entries: list[Entry] = field(default_factory=list)
    private: dict[str, list[tuple[int, str, Any]]] = field(default_factory=dict)
    """For each subscriber, the number, type and data of each event."""
    stream: dict[str, list[tuple[int, str]]] = field(default_factory=dict)
    """For each subscriber, the number of each message and the id of its order or trade."""
    closes: list[tuple[int, str]] = field(default_factory=list)
    """The code and the reason of each close frame."""
    m7_entries: list[M7Entry] = field(default_factory=list)
    m7_sessions: int = 0
    m7_gaps: list[str] = field(default_factory=list)
    """These describe each gap that a session of M7's API met in a group's numbers or a book's revisions."""

    @property
    def statuses(self) -> Counter[int]:
        return Counter(answer.status for entry in self.entries for answer in entry.answers)
