"""Who an event is for. The journal knows members and books only by these names."""

EVERYONE = "everyone"
OPERATORS = "operators"
MARKET_AREAS = "market_areas"
"""Notices for those who trade in the market area that each names."""
PROCESSES = "processes"
"""The exchange's own processes; never sent to a client."""
STREAM = "stream"
"""What only the Cloud Stream reads."""

MEMBER_PREFIX = "member:"
EVERY_MEMBER = MEMBER_PREFIX + "*"
"""No event has this audience. Following it follows every member's."""
EVERY_TRADE = "public_trade"
"""Nor this one. Following it follows the events of that type in every book."""


def member(code: str) -> str:
    return MEMBER_PREFIX + code


def book(contract: int, market_area: str, last_contract: int | None = None) -> str:
    """Blocks have a book for each span."""
    return f"book:{contract}-{last_contract}:{market_area}" if last_contract else f"book:{contract}:{market_area}"
