"""A file and its answer as clients see them."""

import zlib
from datetime import datetime
from typing import Annotated, Literal, Self, TypeAlias

import msgspec

from base.errors import Refusal
from base.wire import encode
from clearinghouse import models

NoteKind: TypeAlias = Literal["unknown_member", "overridden", "expired", "already_gone"]


class LimitFault(msgspec.Struct, omit_defaults=True):
    code: int
    key: str
    message: str
    line: int | None = None
    limit_id: str | None = None
    field: str | None = None


class Fault(msgspec.Struct):
    """A refusal, and where in the file its cause is."""

    status: int
    shown: LimitFault

    @classmethod
    def of(cls, refusal: Refusal, line: int | None = None, limit_id: str | None = None) -> Self:
        reason, message = refusal.reason, refusal.message
        return cls(reason.status, LimitFault(reason.code, reason.key, message, line or None, limit_id, refusal.field))


class LimitNote(msgspec.Struct):
    kind: NoteKind
    line: int
    limit_id: str
    member: str | None
    message: str


class LimitBreach(msgspec.Struct):
    member: str
    currency: str
    current: str


class Remarks(msgspec.Struct):
    errors: list[LimitFault]
    notes: list[LimitNote]

    def packed(self) -> bytes:
        return zlib.compress(encode(self), 1)


class LimitFile(msgspec.Struct):
    number: int
    file_id: str | None
    status: Literal["PROCESSED", "ERROR"]
    received_at: datetime
    sender: str
    size: int
    sha256: str
    created: int
    changed: int
    deleted: int
    unchanged: int
    skipped: Annotated[int, msgspec.Meta(description="Of an unknown member, expired, or already gone.")]
    faults: Annotated[int, msgspec.Meta(description="All that were found, listed or not.")]


class LimitFileAnswer(LimitFile):
    errors: list[LimitFault]
    breaches: list[LimitBreach]
    notes: list[LimitNote]


def show_file(row: models.LimitFile) -> LimitFile:
    return LimitFile(row.id, row.file_id or None, *(getattr(row, name) for name in LimitFile.__struct_fields__[2:]))


def show_answer(row: models.LimitFile) -> LimitFileAnswer:
    remarks = msgspec.json.decode(zlib.decompress(row.remarks), type=Remarks)
    breaches = [LimitBreach(*breach) for breach in row.breaches]
    summary = msgspec.structs.asdict(show_file(row))
    return LimitFileAnswer(**summary, errors=remarks.errors, breaches=breaches, notes=remarks.notes)
