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
    product: Annotated[str | None, msgspec.Meta(description="Set if it is only for those who trade this product.")] = (
        None
    )
    balancing_groups: Annotated[
        list[str], msgspec.Meta(description="Not empty if it is only for these groups' users.")
    ] = []


def show(notice: Notice) -> Message:
    about = notice.member or None, notice.market_area or None, notice.product or None, notice.groups.split()
    return Message(notice.kind_id, notice.key, notice.severity, notice.text, notice.at, notice.seq, *about)
