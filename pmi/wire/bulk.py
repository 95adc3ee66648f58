"""Books and capacities are written straight as text, as an object for each of their many entries would cost more."""

from dataclasses import replace

from pmi.wire.reading import ClientData
from pmi.wire.writing import Element, encode


def encode_with(
    root: Element, content: str, *, market: str, client_data: ClientData | None = None
) -> tuple[bytes, str | None]:
    """Encode a root that has no children, with this XML after its header. No user's text may be in that XML."""
    return encode(replace(root, content=content), market=market, client_data=client_data)
