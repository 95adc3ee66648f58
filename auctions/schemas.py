"""Sessions, orders and receipts as clients see them."""

import zlib
from datetime import datetime
from typing import Annotated, Literal

import msgspec

from auctions import models
from auctions.bids import Block, BlockCode, Linear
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
    block_code: BlockCode
    parent: int | None
    price: str
    volumes: Annotated[list[str], msgspec.Meta(description="For each period; a sale is negative.")]
    group: Annotated[int | None, msgspec.Meta(description="The number of a C04's exclusive group or a C88's loop.")]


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
    line: Annotated[int | None, msgspec.Meta(description="For JSON, the place in `orders`, from 1.")] = None
    virtual_id: int | None = None
    summary: str = ""


class Changes(msgspec.Struct):
    created: int
    changed: int
    unchanged: int
    deleted: int
    orders: list[OrderChange]
    limits: Annotated[list[LimitUse], msgspec.Meta(description="Those whose exposure changes, as they are after it.")]


class ValueChange(msgspec.Struct):
    """A block's price, parent or group, or its volume in a run of periods. Null means that the block has none."""

    name: Literal["price", "parent", "group", "volume"]
    old: str | None
    new: str | None
    first_period: int | None = None
    last_period: int | None = None

    @property
    def label(self) -> str:
        return _run_label(self.first_period, self.last_period) if self.name == "volume" else self.name.capitalize()


class CurveStep(msgspec.Struct):
    """The volume that a curve bids between two prices."""

    from_price: str
    to_price: str
    volume: str


class CurveChange(msgspec.Struct):
    """The steps in which the old and the new curve differ, in a run of periods. No bid has no steps."""

    first_period: int
    last_period: int
    old: list[CurveStep]
    new: list[CurveStep]
    old_left_out: Annotated[int, msgspec.Meta(description="How many more steps `old` would have.")]
    new_left_out: Annotated[int, msgspec.Meta(description="How many more steps `new` would have.")]

    @property
    def label(self) -> str:
        return _run_label(self.first_period, self.last_period)


def _run_label(first: int | None, last: int | None) -> str:
    return f"Period {first}" if first == last else f"Periods {first} to {last}"


class PreviewedOrder(OrderChange):
    values: Annotated[list[ValueChange], msgspec.Meta(description="What changes in a block.")] = []
    curves: Annotated[list[CurveChange], msgspec.Meta(description="What changes in a linear order.")] = []
    has_more: Annotated[bool, msgspec.Meta(description="The preview has no room for all `values` or `curves`.")] = False
    repeats: Annotated[int | None, msgspec.Meta(description="The stored block that this new one equals.")] = None


class CashUse(msgspec.Struct):
    currency: str
    needed: Annotated[
        str, msgspec.Meta(description="What the file adds to the reserved cash; negative if it releases.")
    ]
    free: Annotated[str, msgspec.Meta(description="The current limit before it.")]


class UploadPreview(Changes):
    orders: list[PreviewedOrder]  # type: ignore[assignment]
    digest: Annotated[str, msgspec.Meta(description="Send it with the file to store only what this shows.")]
    omts: Annotated[int, msgspec.Meta(description="What submitting it counts toward throttling.")]
    warnings: list[str]
    cash: Annotated[CashUse | None, msgspec.Meta(description="Null if the auction has no cash check.")] = None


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
        group = order.exclusive or order.loop
        return BlockOrder(*common, order.code, order.parent, price_text(order.price), volumes, group)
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
