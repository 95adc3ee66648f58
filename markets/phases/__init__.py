"""Trading phases. Each book, which is a contract in a market area, is in one phase at a time."""

CLOSED, AUCTION, CONTINUOUS, SAME_AREA, BALANCING = "CLSD", "AUCT", "CONT", "SDAT", "BALA"

NAMES = {
    CLOSED: "closed",
    AUCTION: "call auction",
    CONTINUOUS: "continuous trading",
    SAME_AREA: "same delivery area",
    BALANCING: "balancing",
}
NOT_WITH_LIFTS = (AUCTION, BALANCING)
"""Nothing matches by itself in a lift product, so it has none of these phases."""

BY_SCHEDULE, BY_OPERATOR, BY_VOLATILITY, BY_RESUMPTION = "schedule", "operator", "volatility", "resumption"
"""These are the causes of a phase."""
