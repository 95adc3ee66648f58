"""Each draw depends only on the seed and on what it is for, and not on the draws before it."""

from hashlib import blake2b, shake_128


def draw(low: int, high: int, *key: int | str) -> int:
    """Give a number from `low` up to and with `high`."""
    return low + int.from_bytes(blake2b(repr(key).encode(), digest_size=8).digest()) % (high - low + 1)


def draw_bytes(count: int, *key: int | str) -> bytes:
    return shake_128(repr(key).encode()).digest(count)


def between(first: int, second: int, part: int, whole: int) -> int:
    """Interpolate from the first value to the second."""
    return first + (second - first) * part // whole


def wander(low: int, high: int, position: int, spacing: int, *key: int | str) -> int:
    """Give a value that moves steadily from one draw to the next, which lie `spacing` apart."""
    number, part = divmod(position, spacing)
    return between(draw(low, high, *key, number), draw(low, high, *key, number + 1), part, spacing)
