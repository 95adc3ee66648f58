"""Why an auction refuses a request. The faults of a file's format are in `files/refusals.py`."""

from dataclasses import replace

from base.errors import Reason
from imports.refusals import STALE_PREVIEW

UNKNOWN_AUCTION = Reason(90400, "auction_not_found", 404, "There is no auction {auction}.")
UNKNOWN_SESSION = Reason(90401, "auction_session_not_found", 404, "There is no auction session {session}.")
WRONG_STATE = Reason(90402, "auction_session_state", 422, "{session} is {state}, so it cannot be {done}.")
NOT_OPEN = Reason(90403, "auction_session_not_open", 422, "{session} takes no changes of orders: {cause}.")
DELIVERY_OVERLAPS = Reason(
    90418,
    "auction_delivery_overlaps",
    409,
    "{session} would sell delivery from {start} that {other} sells too. A delivery period is sold once in an auction.",
)

# Orders

UNKNOWN_PORTFOLIO = Reason(90404, "portfolio_not_permitted", 422, "You may bid for no portfolio {portfolio}. {choice}.")
READ_ONLY_PORTFOLIO = replace(
    UNKNOWN_PORTFOLIO,
    wording="You may only read {portfolio}, and this order is not as it is stored. Take it out of the file.",
)
UNKNOWN_LEVEL = Reason(90405, "bidding_level_not_permitted", 422, "{portfolio} may bid in no level {level}. {choice}.")
NO_SUCH_LEVEL = replace(UNKNOWN_LEVEL, wording="This auction has no bidding level {level}. {choice}.")
CANNOT_DELIVER = Reason(
    91200, "portfolio_cannot_deliver", 422, "{portfolio} cannot bid in {level}, because {cause}. Ask a Market Operator."
)
TYPE_NOT_ALLOWED = Reason(90406, "order_type_not_allowed", 422, "Level {level} takes no {type} orders. {choice}.")
ORDER_EXISTS = Reason(
    90407,
    "linear_order_exists",
    422,
    "{portfolio} has linear order {order} in {level} already. Write that OrderId to modify it, or use the option "
    "replace to swap all linear orders of the file's portfolios for the file's.",
)
UNKNOWN_ORDER_ID = Reason(
    90408,
    "auction_order_not_found",
    422,
    "{portfolio} has no {kind} order {order} in {level} in this session. For a new order, {instead}.",
)
DELETED_ORDER = replace(
    UNKNOWN_ORDER_ID,
    wording="{user} deleted {kind} order {order}. Take it out of the file or, to bid again, {instead}.",
)
UNDOES_COLLEAGUE = Reason(
    90440,
    "undoes_colleagues_change",
    422,
    "{user} changed {what} of {kind} order {order} after version {version}, and this file would undo that. "
    "Export the orders again or, to overwrite the change, write {current} as this order's Version.",
)
UNKNOWN_ORDER = Reason(90408, "auction_order_not_found", 404, "There is no {kind} order {order} that you may {do}.")
MISSING_PARENT = Reason(
    90409, "parent_not_found", 422, "There is no block {parent} to be the parent. Name an OrderId of {where}."
)
FOREIGN_PARENT = Reason(
    90410, "parent_elsewhere", 422, "The parent {parent} is of {portfolio} in {level}. A child must have the same two."
)
CYCLE = Reason(90411, "family_cycle", 422, "This block is its own ancestor. Make one block of the family a C01.")
FAMILY_TOO_LARGE = Reason(90412, "family_too_large", 422, "This block's family has more than {limit} {what}. Split it.")
GROUP_TOO_LARGE = Reason(
    91892, "exclusive_group_too_large", 422, "The {group} would have {count:,} blocks, and may have {limit}."
)
BROKEN_LOOP = Reason(
    91893,
    "loop_is_no_pair",
    422,
    "The {group} of {portfolio} in {level} would have {blocks}, counting any that are stored. "
    "Give each loop exactly two blocks, and a number of its own.",
)
GROUP_IN_FAMILY = Reason(
    91894,
    "parent_in_group",
    422,
    "Block {parent} cannot both be in {group} and have a child. Only a C01 or a C02 can be a parent.",
)
QUANTITY_LIMIT = Reason(
    90413,
    "quantity_limit_exceeded",
    422,
    "This takes the exposure of {portfolio} in {level}, period {period}, to {needed} MW, and its limit is {free} MW. "
    "Bid {excess} MW less.",
)
TOO_MANY_BLOCKS = Reason(
    90414, "too_many_blocks", 422, "{portfolio} would have {count:,} blocks in this session, and may have {limit:,}."
)
TOO_MUCH_BID = Reason(
    90419,
    "too_many_auction_orders",
    422,
    "Your member would have {count:,} {what} in this session, and may have {limit:,}.",
)
CHANGED_MEANWHILE = Reason(
    90416,
    "auction_orders_changed_meanwhile",
    409,
    "Your member's orders or set-up kept changing while this file was checked. Nothing was stored. Send it again.",
)
HAS_DESCENDANTS = Reason(
    90415,
    "block_has_descendants",
    409,
    "Deleting block {order} also deletes {descendants}. Repeat it with confirm set to true.",
)
HAS_PARTNER = Reason(
    91895, "block_has_partner", 409, "Deleting block {order} also deletes {others}. Repeat it with confirm set to true."
)
KEY_REUSED = Reason(
    90015, "idempotency_key_reused", 409, "This Idempotency-Key belongs to file {file}, which was sent differently."
)
UNKNOWN_SUBMISSION = Reason(90417, "submission_not_found", 404, "There is no submitted file {file} that you may see.")
ORDERS_CHANGED_SINCE = replace(
    STALE_PREVIEW, wording="These orders changed after you opened this page. Nothing was deleted."
)
