"""The faults of a linear or a block file that show without looking at anything stored."""

from base.errors import Reason

NO_ORDERS = Reason(90420, "no_orders", 422, "The file has no order. Fill in {what} in at least one row.")
BLANK = Reason(90421, "blank_cell", 422, "{name} is blank. Enter {what}.")
OFF_TICK = Reason(
    90422, "off_tick", 422, "The {what} {value} is not a multiple of the tick, {tick}. Write {below} or {above}."
)
OUT_OF_RANGE = Reason(90423, "out_of_range", 422, "The {what} {value} is out of range. Write one from {low} to {high}.")
UNKNOWN_PERIOD = Reason(90424, "unknown_period", 422, "There is no period {period}. Use periods 1 to {last}.")
REPEATED_PERIOD = Reason(
    90425, "repeated_period", 422, "Period {period} of this order is already on line {first}. Give each period one row."
)
HALF_POINT = Reason(
    90426, "incomplete_point", 422, "Point {number} has no {what}. Give it both a price and a volume, or neither."
)
GAP = Reason(90427, "gap_in_curve", 422, "Point {number} is blank, but a later one is not. Move the later ones left.")
NOT_STEPWISE = Reason(90428, "curve_not_stepwise", 422, "The curve is not stepwise: {cause}.")
SHORT_CURVE = Reason(90429, "curve_span", 422, "The curve does not span the price range: {cause}.")
MIXED_IDS = Reason(
    90430,
    "order_ids_differ",
    422,
    "OrderId is {here} here, but {there} on line {first}. Write the same in all rows of a portfolio and bidding level.",
)
REPEATED_ID = Reason(
    90431, "repeated_order_id", 422, "OrderId {id} is already that of the order on line {first}. Give each its own."
)
REPEATED_PLACE = Reason(
    91205,
    "repeated_linear_order",
    422,
    "The order on line {first} is for the same portfolio and bidding level. Put all their curves into one order.",
)
BAD_CODE = Reason(
    90432,
    "invalid_block_code",
    422,
    "{code} is not a block code. Write C01, or C02 for a block with a parent, C04 for one of an exclusive group, "
    "or C88 for one of a loop.",
)
NO_GROUP = Reason(
    91890,
    "block_without_group",
    422,
    "A {code} block needs the number of its {what}. Choose one, and give it to each block of that {what}.",
)
NEEDLESS_GROUP = Reason(
    91891, "group_not_allowed", 422, "Only a block whose block_code is C04 or C88, and that has no parent, has a group."
)
NEEDLESS_PARENT = Reason(
    90433, "parent_of_c01", 422, "A C01 block has no parent. Leave BlockPRM blank, or make the block a C02."
)
MIXED_SIGNS = Reason(
    90434,
    "block_signs_differ",
    422,
    "The block buys in period {buys} and sells in period {sells}. Give all its volumes one sign.",
)
NO_VOLUME = Reason(
    90435,
    "block_without_volume",
    422,
    "The block has no volume. Enter one other than 0 in a period, or delete the row.",
)
BUY_BLOCK = Reason(
    90436,
    "buy_block",
    422,
    "This auction clears at the lowest cost, so a block can only sell. Write a sale as a negative volume.",
)
OTHER_KIND = Reason(
    90437, "other_kind_of_file", 422, "This is a file of {kind} orders. Give it where those are asked for."
)
