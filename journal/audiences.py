"""Who an event is for. The journal knows members and books only by these names."""

EVERYONE = "everyone"
OPERATORS = "operators"
MARKET_AREAS = "market_areas"
"""This audience has the notices for those who trade in the market area that each names."""
CONTRACTS = "contracts"
"""Anyone may follow the openings and closings of contracts."""
NETWORK = "network"
"""These events say that capacity has changed. What the areas see is derived from them, so no client gets them."""
ROUNDS = "rounds"
"""These events tell of the rounds that follow a rise in capacity. Clients get them as routine notices."""
PROCESSES = "processes"
"""These events are for the exchange's own processes, and are never sent to a client."""
STREAM = "stream"
"""Only the Cloud Stream reads these events."""

MEMBER_PREFIX = "member:"
EVERY_MEMBER = MEMBER_PREFIX + "*"
"""No event has this audience. Its follower gets every member's events."""
EVERY_TRADE = "public_trade"
"""No event has this audience. Its follower gets the public trades of every book."""


def member(code: str) -> str:
    return MEMBER_PREFIX + code


def book(contract: int, market_area: str, last_contract: int | None = None) -> str:
    """Name a book's audience. Blocks have a book for each span."""
    return f"book:{contract}-{last_contract}:{market_area}" if last_contract else f"book:{contract}:{market_area}"


def indicative(contract: int, market_area: str) -> str:
    """Name the audience of a list of indicative orders. It is not the book's, whose readers expect firm orders."""
    return f"indicative:{contract}:{market_area}"
