"""These refusals say why a trade cannot be given a settlement state."""

from base.errors import Reason

SWITCHED_OFF = Reason(
    3023, "feature_settlement_is_not_enabled", 422, "Settlement states are switched off. Ask a Market Operator."
)
GOES_BACKWARDS = Reason(
    3027,
    "illegal_settlement_change_state",
    422,
    "Revision {revision} of trade {trade} is {present} already, and cannot go back to {asked}.",
)
UNKNOWN_REVISION = Reason(
    3028,
    "illegal_state_no_settlement_for_trade_and_version",
    404,
    "There is no revision {revision} of a trade {trade}.",
)
