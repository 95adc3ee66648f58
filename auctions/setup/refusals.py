"""Why a change to the set-up is refused."""

from base.errors import Reason

UNKNOWN_LEVEL = Reason(90450, "bidding_level_not_found", 404, "There is no bidding level {level}.")
UNKNOWN_PORTFOLIO = Reason(90451, "portfolio_not_found", 404, "There is no portfolio {portfolio}.")
UNKNOWN_LIMIT = Reason(90452, "quantity_limit_not_found", 404, "There is no quantity limit {limit}.")
NAME_TAKEN = Reason(90453, "auction_name_taken", 409, "{record} has this name already.")
AUCTION_IN_USE = Reason(
    90454, "auction_has_had_orders", 422, "Auction {auction} has had {kept}, so it is kept. Deactivate it instead."
)
LEVEL_IN_USE = Reason(90455, "bidding_level_in_use", 422, "{named} name bidding level {level}, so it cannot be {done}.")
PORTFOLIO_IN_USE = Reason(
    90456, "portfolio_in_use", 422, "{named} name portfolio {portfolio}, so it is kept. Make it inactive instead."
)
NOT_OWN_TRADER = Reason(90457, "portfolio_user_not_of_member", 422, "{user} is not a trader of member {member}.")
MEMBER_HAS_BIDS = Reason(
    90458,
    "member_has_auction_orders",
    422,
    "Member {member} has orders in {session}. It can be deleted once that is published or cancelled.",
)
GROUP_NEEDED = Reason(
    91201,
    "portfolio_needs_balancing_group",
    422,
    "For delivery in {area}, bidding level {level} takes only portfolios with a balancing group, "
    "and {portfolio} would have none.",
)
NOT_OWN_GROUP = Reason(91202, "portfolio_group_not_of_member", 422, "Member {member} has no balancing group {group}.")
BIDS_STAND = Reason(
    91203,
    "auction_orders_need_delivery",
    422,
    "{portfolio} has orders in level {level} of {session}. {cause}, "
    "so this must wait until they are deleted, or that session is published or cancelled.",
)
AREA_HAS_LEVEL = Reason(
    91204,
    "delivery_area_has_bidding_level",
    422,
    "Delivery area {area} cannot be deleted while bidding level {level} delivers in it.",
)
REPEATED_LIMIT = Reason(
    90459, "repeated_quantity_limit", 422, "Line {first} is for the same portfolio, level and period. Keep one of them."
)
CANNOT_COUPLE = Reason(91870, "auction_cannot_be_coupled", 422, "A coupled auction needs {need}.")
SESSION_CANNOT_COUPLE = Reason(
    91871,
    "auction_session_cannot_be_coupled",
    422,
    "A coupled auction needs {need}, and {session} has opened on other terms. "
    "This must wait until that session is published or cancelled.",
)
LEVEL_NEEDS_AREA = Reason(
    91872,
    "coupled_level_needs_delivery_area",
    422,
    "While {auction} is coupled, each of its bidding levels needs a delivery area, and {level} would have none.",
)
LEVELS_SHARE_AREA = Reason(
    91873,
    "coupled_levels_share_market_area",
    422,
    "While {auction} is coupled, it has one bidding level for each market area, "
    "and both {other} and {level} would deliver in {area}.",
)
