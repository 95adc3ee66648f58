from collections.abc import Collection
from datetime import datetime
from typing import Annotated

import msgspec
from django.db.models import QuerySet

from messages.models import Notice


class Message(msgspec.Struct):
    id: Annotated[int, msgspec.Meta(description="The kind of message, by its number in the catalogue.")]
    key: str
    severity: str
    text: str
    at: datetime
    seq: Annotated[int, msgspec.Meta(description="Unique to this message: its place in the journal.")]


def show(notice: Notice) -> Message:
    return Message(notice.kind_id, notice.key, notice.severity, notice.text, notice.at, notice.seq)


def notices_for(audiences: Collection[str]) -> QuerySet[Notice]:
    return Notice.objects.filter(audience__in=audiences).order_by("-seq")
