"""An order's prices and volumes as short text: JSON, deflated, in Base64. Stored rows depend on this format."""

import zlib
from base64 import b64decode, b64encode

import msgspec

from auctions.bids import Block, Linear, Points
from base.units import Price, Quantity

NO_HEADER = -zlib.MAX_WBITS


def size_of(order: Linear | Block) -> int:
    """Count an order's numbers: two for each point of a curve, or one for each period of a block's session."""
    return len(order.volumes) if isinstance(order, Block) else 2 * sum(map(len, order.curves.values()))


def pack(order: Linear | Block) -> str:
    content = (order.price, order.volumes) if isinstance(order, Block) else order.curves
    return b64encode(zlib.compress(msgspec.json.encode(content), wbits=NO_HEADER)).decode()


def unpack_curves(text: str) -> dict[int, Points]:
    return msgspec.json.decode(_inflated(text), type=dict[int, Points])


def unpack_block(text: str) -> tuple[Price, tuple[Quantity, ...]]:
    return msgspec.json.decode(_inflated(text), type=tuple[Price, tuple[Quantity, ...]])


def _inflated(text: str) -> bytes:
    return zlib.decompress(b64decode(text), wbits=NO_HEADER)
