"""Versions as clients see them."""

from datetime import datetime
from typing import Annotated

import msgspec

from auctions.history.queries import order_in
from auctions.models import BidVersion
from auctions.schemas import BlockOrder, LinearOrder, show_order


class OrderVersion(msgspec.Struct):
    order_id: int
    version: Annotated[int, msgspec.Meta(description="For a deletion, the version that was deleted.")]
    action: Annotated[str, msgspec.Meta(description="`created`, `changed` or `deleted`.")]
    at: Annotated[datetime | None, msgspec.Meta(description="Null where release 0.1.0 left no record of it.")]
    actor: Annotated[str | None, msgspec.Meta(description="The user who made the change.")]
    file: Annotated[int | None, msgspec.Meta(description="The submitted file that made the change.")]
    member: str
    portfolio: str
    bidding_level: str


class LinearOrderVersion(OrderVersion):
    order: Annotated[LinearOrder | None, msgspec.Meta(description="Null for a deletion.")]


class BlockOrderVersion(OrderVersion):
    order: Annotated[BlockOrder | None, msgspec.Meta(description="Null for a deletion.")]


SHAPES: dict[str, type[OrderVersion]] = {"linear": LinearOrderVersion, "block": BlockOrderVersion}


def show_version(row: BidVersion) -> OrderVersion:
    order = order_in(row)
    change = row.order_id, row.version, row.action, row.at, row.actor or None, row.file
    return SHAPES[row.kind](*change, row.member_id, row.portfolio, row.level, order and show_order(order))  # type: ignore[call-arg]
