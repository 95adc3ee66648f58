"""Refusals: the one shape in which every way in says no.

The reasons here are those of the transport. The market's own are in `messages/refusals.py`.
Codes below 90000 are DFS200's; the others name cases for which it has none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

MAX_LISTED_FAULTS = 200


class Error(msgspec.Struct, omit_defaults=True):
    code: int
    key: str
    message: str
    field: str | None = None
    line: int | None = None
    column: str | None = None
    needed: str | None = None
    free: str | None = None
    index: int | None = None


class Errors(msgspec.Struct):
    """The body of every refusal."""

    errors: list[Error]


@dataclass(frozen=True)
class Reason:
    code: int
    key: str
    status: int
    wording: str

    def __call__(self, *, field: str | None = None, **slots: object) -> "Refusal":
        refusal = Refusal(self, self.wording.format(field=field, **slots), field)
        refusal.slots = slots
        return refusal

    def short_of(self, *, needed: str, free: str, field: str | None = None, **slots: object) -> "Refusal":
        """For a limit: a script gets the two figures apart from the sentence."""
        refusal = self(field=field, needed=needed, free=free, **slots)
        refusal.figures = needed, free
        return refusal

    def at(self, line: int | None = None, column: str | None = None, **slots: object) -> Error:
        """This reason as one of a file's faults. A limit's `needed` and `free` are also given as fields."""
        needed, free = (str(slots[name]) if "free" in slots else None for name in ("needed", "free"))
        return Error(self.code, self.key, self.wording.format(**slots), None, line, column, needed, free)


class Refusal(Exception):
    """A request that the exchange will not carry out. Raising one undoes the command."""

    figures: tuple[str | None, str | None] = (None, None)
    index: int | None = None
    """Of the basket's item that it is about, from 0."""
    slots: Mapping[str, object] = {}
    """These values filled the reason's wording."""

    def __init__(self, reason: Reason, message: str, field: str | None) -> None:
        super().__init__(message)
        self.reason = reason
        self.message = message
        self.field = field
        self.further: list[Refusal] = []
        """The same request's other faults."""
        self.retry_after: int | None = 1 if reason.status == 503 else None

    @property
    def status(self) -> int:
        return self.reason.status

    @property
    def headers(self) -> dict[str, str]:
        if self.status == 401:
            return {"WWW-Authenticate": "Bearer"}
        return {} if self.retry_after is None else {"Retry-After": str(self.retry_after)}

    @property
    def body(self) -> Errors:
        return Errors(
            [
                Error(r.reason.code, r.reason.key, r.message, r.field, None, None, *r.figures, r.index)
                for r in (self, *self.further)
            ]
        )

    def at(self, line: int) -> list[Error]:
        """As the faults of a file's line, whose columns are named like the fields."""
        return [replace(e, field=None, index=None, line=line, column=e.field or None) for e in self.body.errors]


class Findings:
    """Gathers the refusals of independent checks, one for each field, so that all are told at once."""

    def __init__(self) -> None:
        self._by_field: dict[str | None, Refusal] = {}

    def __bool__(self) -> bool:
        return bool(self._by_field)

    def __enter__(self) -> None:
        """A refusal raised in the block is noted, and the code after it runs."""

    def __exit__(self, kind: object, raised: object, traceback: object) -> bool:
        if isinstance(raised, Refusal):
            self.note(raised)
        return isinstance(raised, Refusal)

    def note(self, refusal: Refusal) -> None:
        for found in (refusal, *refusal.further):
            self._by_field.setdefault(found.field, found)

    def refuse_any(self) -> None:
        if self:
            first, *others = self._by_field.values()
            first.further = others
            raise first


class Faults(Refusal):
    """A file that is refused whole, with its faults in the order of its lines."""

    def __init__(self, errors: Sequence[Error]) -> None:
        self.count = len(errors)
        self.errors = sorted(errors, key=lambda error: error.line or 0)[:MAX_LISTED_FAULTS]
        found = "1 fault" if self.count == 1 else f"{self.count:,} faults"
        if self.count > MAX_LISTED_FAULTS:
            found += f", of which the first {MAX_LISTED_FAULTS} are listed"
        super().__init__(FAULTY_FILE, FAULTY_FILE.wording.format(found=found), None)

    @property
    def body(self) -> Errors:
        return Errors(self.errors)


MALFORMED = Reason(102, "validation_error", 400, "The request is malformed: {cause}.")
INVALID_FIELD = Reason(102, "validation_error", 400, "{field} {cause}.")
MISSING_FIELD = Reason(2031, "missing_property", 400, "{field} is required.")
UNAUTHENTICATED = Reason(
    10013, "user_is_not_authenticated", 401, "Send a valid API token as 'Authorization: Bearer TOKEN'."
)
ACCESS_DENIED = Reason(100, "access_denied", 403, "Your role does not allow this.")
NO_SUCH_ROUTE = Reason(90001, "not_found", 404, "There is nothing at this address.")
WRONG_METHOD = Reason(90002, "method_not_allowed", 405, "This address does not take that method.")
TOO_LARGE = Reason(105, "message_to_large", 413, "The request is larger than the limit of {limit} bytes.")
INTERNAL_ERROR = Reason(14000, "unknown_system_error", 500, "A fault in the exchange stopped this request. {effect}.")
UNAVAILABLE = Reason(1142, "order_not_processed_due_to_timeout", 503, "Nothing was done, because {cause}. Try again.")
OUTCOME_UNKNOWN = Reason(
    90003,
    "outcome_unknown",
    504,
    "The database did not confirm the commit, so this may or may not be stored. "
    "Look it up, or repeat it with the same client_order_id or revision.",
)
MUST_WAIT = Reason(
    90009,
    "must_wait",
    429,
    "Nothing was done. Your member's last commands touched so many orders that all but deletions wait for {seconds} s.",
)
FAULTY_FILE = Reason(90200, "faulty_file", 422, "The file has {found}.")


def unknown_cursor() -> Refusal:
    return INVALID_FIELD(field="cursor", cause="is not one that this list gave out")
