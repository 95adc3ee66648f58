"""Sessions, orders and receipts as clients see them."""

import zlib
from datetime import datetime
from typing import Annotated, Literal

import msgspec

from auctions import models
from auctions.bids import Block, Linear
from auctions.exposure import Slot
from base.units import Quantity, price_text, quantity_text


class DeliveryPeriod(msgspec.Struct):
    number: int
    start: datetime
    end: datetime


class AuctionSession(msgspec.Struct):
    id: int
    auction: str
    state: str
    opens_at: datetime
    closes_at: datetime
    currency: str
    time_zone: str
    min_price: str
    max_price: str
    price_tick: str
    volume_tick: str
    price_rule: str
    periods: list[DeliveryPeriod]


class AuctionOrder(msgspec.Struct):
    id: int
    version: int
    portfolio: str
    bidding_level: str
    user: str


class Curve(msgspec.Struct):
    period: int
    points: Annotated[list[tuple[str, str]], msgspec.Meta(description="Each a price and a volume.")]


class LinearOrder(AuctionOrder):
    curves: list[Curve]


class BlockOrder(AuctionOrder):
    block_code: Literal["C01", "C02"]
    parent: int | None
    price: str
    volumes: Annotated[list[str], msgspec.Meta(description="For each period; a sale is negative.")]


class LimitUse(msgspec.Struct):
    """In MW. The current value is the initial one less the exposure."""

    id: int
    portfolio: str
    bidding_level: str
    period: int
    initial: str
    current: str
    exposure: str


class OrderChange(msgspec.Struct):
    action: Literal["created", "changed", "unchanged", "deleted"]
    id: Annotated[int | None, msgspec.Meta(description="Null for a new order in a preview.")]
    version: int
    portfolio: str
    bidding_level: str
    line: int | None = None
    virtual_id: int | None = None
    summary: str = ""


class Changes(msgspec.Struct):
    created: int
    changed: int
    unchanged: int
    deleted: int
    orders: list[OrderChange]
    limits: Annotated[list[LimitUse], msgspec.Meta(description="Those whose exposure changes, as they are after it.")]


class UploadPreview(Changes):
    digest: Annotated[str, msgspec.Meta(description="Send it with the file to store only what this shows.")]
    omts: Annotated[int, msgspec.Meta(description="What submitting it counts toward throttling.")]
    warnings: list[str]


class SubmittedFile(msgspec.Struct):
    id: int
    session: int
    kind: str
    at: datetime
    member: str
    user: str
    name: str
    sha256: str
    replace: bool


class Receipt(SubmittedFile):
    created: int
    changed: int
    unchanged: int
    deleted: int
    orders: list[OrderChange]
    limits: list[LimitUse]


def show_order(order: Linear | Block) -> LinearOrder | BlockOrder:
    common = order.id, order.version, order.portfolio, order.level, order.user
    if isinstance(order, Block):
        volumes = [quantity_text(volume) for volume in order.volumes]
        return BlockOrder(*common, "C02" if order.parent else "C01", order.parent, price_text(order.price), volumes)
    curves = sorted(order.curves.items())
    return LinearOrder(
        *common, [Curve(n, [(price_text(p), quantity_text(v)) for p, v in points]) for n, points in curves]
    )


def show_use(slot: Slot, limit_id: int, value: Quantity, exposure: Quantity) -> LimitUse:
    return LimitUse(limit_id, *slot, quantity_text(value), quantity_text(value - exposure), quantity_text(exposure))


def show_file(row: models.Submission) -> SubmittedFile:
    sender = row.member_id, row.user_id
    return SubmittedFile(row.id, row.session_id, row.kind, row.at, *sender, row.name, row.sha256, row.replaces)


def show_receipt(row: models.Submission) -> Receipt:
    changes = msgspec.json.decode(zlib.decompress(row.changes), type=Changes)
    return Receipt(**msgspec.structs.asdict(show_file(row)), **msgspec.structs.asdict(changes))


def show_session(row: models.Session) -> AuctionSession:
    return AuctionSession(
        id=row.id,
        auction=row.auction.name,
        state=row.state,
        opens_at=row.opens_at,
        closes_at=row.closes_at,
        currency=row.currency,
        time_zone=row.time_zone,
        min_price=price_text(row.min_price),
        max_price=price_text(row.max_price),
        price_tick=price_text(row.price_tick),
        volume_tick=quantity_text(row.volume_tick),
        price_rule=row.price_rule,
        periods=[DeliveryPeriod(number, *period) for number, period in enumerate(row.periods, 1)],
    )
