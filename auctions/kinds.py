"""The two kinds of auction order, linear and block, declared for the code that treats them alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from auctions import queries
from auctions.bids import Terms
from auctions.files import blocks, json_orders, linear
from auctions.files.sent import Sent
from auctions.models import BlockOrder, LinearOrder


@dataclass(frozen=True)
class BidKind:
    name: Literal["linear", "block"]
    model: type[LinearOrder | BlockOrder]
    load: Callable[..., list[Any]]
    read_file: Callable[[bytes, Terms], Sent[Any]]
    read_json: Callable[[bytes, Terms], Sent[Any]]
    write: Callable[..., bytes]
    template: Callable[..., bytes]
    allowed_by: str
    """The name of the bidding level's column that says whether orders of this kind are allowed there."""

    @property
    def route(self) -> str:
        return f"{self.name}-orders"

    def read(self, content: bytes, terms: Terms) -> Sent[Any]:
        return (self.read_json if json_orders.is_json(content) else self.read_file)(content, terms)


LINEAR = BidKind(
    "linear",
    LinearOrder,
    queries.linear_orders,
    linear.read,
    json_orders.read_linear,
    linear.write,
    linear.template,
    "allows_linear",
)
BLOCK = BidKind(
    "block",
    BlockOrder,
    queries.block_orders,
    blocks.read,
    json_orders.read_blocks,
    blocks.write,
    blocks.template,
    "allows_c01",
)
KINDS = {kind.name: kind for kind in (LINEAR, BLOCK)}
