"""A server says this of its link to the broker. Monitoring reads it in processes that have no link."""

from typing import Literal, TypeAlias

import msgspec

LinkState: TypeAlias = Literal["down", "standing_by", "active"]


class LinkReading(msgspec.Struct):
    state: LinkState
    cause: str
    """This says why the link is down."""
    is_blocked: bool
    connections: int
    sessions: int
    requests: int
    broadcasts: int
