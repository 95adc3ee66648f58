from datetime import datetime
from typing import Annotated

import msgspec

from messages.models import Notice


class Message(msgspec.Struct):
    id: Annotated[int, msgspec.Meta(description="The kind of message, by its number in the catalogue.")]
    key: str
    severity: str
    text: str
    at: datetime
    seq: Annotated[int, msgspec.Meta(description="Unique to this message: its place in the journal.")]
    member: str | None
    market_area: str | None


def show(notice: Notice) -> Message:
    about = notice.member or None, notice.market_area or None
    return Message(notice.kind_id, notice.key, notice.severity, notice.text, notice.at, notice.seq, *about)
