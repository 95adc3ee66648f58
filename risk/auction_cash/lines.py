"""A member's executions in one session are stored as one row, with these lines. Stored rows depend on the format."""

import msgspec

from base.units import Cash, Price, Quantity


class ChargedLine(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """This is what a member bought or sold in one bidding level and period."""

    level: str
    period: int
    is_buy: bool
    price: Price
    quantity: Quantity
    minutes: int
    value: Cash


def pack_lines(lines: list[ChargedLine]) -> bytes:
    return msgspec.json.encode(lines)


def unpack_lines(packed: bytes | memoryview) -> list[ChargedLine]:
    return msgspec.json.decode(packed, type=list[ChargedLine])
