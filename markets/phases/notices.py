"""What the phases announce."""

from messages.notices import NoticeKind

BALANCING_BEGUN = NoticeKind(
    77,
    "x_contract_in_balancing_phase",
    "warning",
    "{product} {contract} is now in its balancing phase in {market_area}. Only a balance order starts a trade.",
    "MARKET_AREA",
)
END_MOVED = NoticeKind(
    78,
    "contract_modified",
    "warning",
    "In {market_area}, the phase '{phase}' of {product} {contract} now lasts from {start} to {end}.",
    "MARKET_AREA",
)
END_MOVED_BY = NoticeKind(
    79,
    "x_contract_modified_private",
    "info",
    "{actor} has moved the end of the phase '{phase}' of {product} {contract} in {market_area} to {end}.",
    "ADMIN_PRODUCT",
)
SWITCHED = NoticeKind(
    9290,
    "phase_switched",
    "warning",
    "In {market_area}, {product} {contract} is in the phase '{phase}' until {end}.",
    "MARKET_AREA_PRODUCT",
)
SWITCHED_BY = NoticeKind(
    9291,
    "phase_switched_private",
    "info",
    "{actor} has put {product} {contract} into the phase '{phase}' in {market_area}.",
    "ADMIN_PRODUCT",
)
