"""Books and capacities are written as text, as a tree of their many elements would cost ten times the memory."""

import gzip
from datetime import datetime
from functools import lru_cache

from pmi.wire.reading import ClientData
from pmi.wire.writing import COMPRESS_FROM_BYTES, Element, element, encode


def encode_with(
    root: Element, content: str, *, market: str, client_data: ClientData | None = None
) -> tuple[bytes, str | None]:
    """Encode a root that has no children, with this XML after its header. No user's text may be in that XML."""
    empty, _ = encode(root, market=market, client_data=client_data)
    start, bracket, end = empty.rpartition(b"</")
    body = b"".join((start, content.encode(), bracket, end))
    return (body, None) if len(body) < COMPRESS_FROM_BYTES else (gzip.compress(body, 1, mtime=0), "gzip")


@lru_cache(maxsize=65_536)
def instant(at: datetime) -> str:
    return element("any", at=at).get("at", "")
