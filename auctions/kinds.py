"""The two kinds of order, for the code that treats them alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from auctions import queries
from auctions.bids import Terms
from auctions.files import blocks, linear
from auctions.files.sent import Sent
from auctions.models import BlockOrder, LinearOrder


@dataclass(frozen=True)
class Kind:
    name: Literal["linear", "block"]
    model: type[LinearOrder | BlockOrder]
    load: Callable[..., list[Any]]
    read: Callable[[bytes, Terms], Sent[Any]]
    write: Callable[..., bytes]
    template: Callable[..., bytes]
    allowed_by: str
    """The column of a bidding level that admits it."""

    @property
    def route(self) -> str:
        return f"{self.name}-orders"


LINEAR = Kind("linear", LinearOrder, queries.linear_orders, linear.read, linear.write, linear.template, "allows_linear")
BLOCK = Kind("block", BlockOrder, queries.block_orders, blocks.read, blocks.write, blocks.template, "allows_c01")
KINDS = {kind.name: kind for kind in (LINEAR, BLOCK)}
