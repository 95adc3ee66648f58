"""What an export is called."""

from datetime import datetime
from typing import Literal


def export_name(kind: Literal["linear", "block"], auction: str, auction_at: datetime, now: datetime) -> str:
    """With no extension. Each time is written in the zone that it comes in."""
    return f"{kind.capitalize()}Order_{auction}_{auction_at:%Y%m%d%H%M}_{now:%Y%m%d%H%M%S}"
