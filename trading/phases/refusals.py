"""These refusals say what a trading phase forbids. Codes and keys below 90000 are DFS200's."""

from base.errors import Reason

_CLOSED = "Contract {contract} is in a closed phase in {area}. Its orders can only be hibernated or deleted."
CLOSED_PHASE = {
    "enter": Reason(12540, "contract_not_active_for_tso", 422, _CLOSED),
    "modify": Reason(1048, "cannot_modify_order_in_contract_state", 422, _CLOSED),
    "activate": Reason(12551, "contract_or_delivery_area_not_active", 422, _CLOSED),
}
IMMEDIATE_IN_AUCTION = Reason(
    1052,
    "cannot_enter_ioc_and_fok_orders_in_auction",
    422,
    "Contract {contract} is in a call auction, where orders rest until its end, so none can be {restriction}.",
)
NO_BALANCING_RIGHT = Reason(
    1012, "not_enough_privileges_to_use_selected_order_type", 403, "User {user} may not enter balance orders."
)
NOT_IN_BALANCING = Reason(
    1039,
    "balance_orders_are_not_supported_for_product",
    422,
    "{product} takes balance orders only in the balancing phase, and {contract} is not in that in {area}.",
)
BALANCE_BLOCK_NOT_IOC = Reason(
    1053, "balance_block_supported_only_ioc_restriction", 422, "A balance order for several contracts must be IOC."
)
BALANCE_ORDER_RESTS = Reason(92320, "balance_order_must_be_ioc_or_fok", 422, "A balance order must be IOC or FOK.")
SWEEP_IN_BALANCING = Reason(
    1054,
    "market_sweep_orders_not_allowed_during_balancing_phase",
    422,
    "In the balancing phase, a block can be IOC only as a balance order.",
)
OFF_BOOK_IN_BALANCING = Reason(
    1034,
    "otc_trades_are_not_supported_for_contracts_in_balance_phase",
    422,
    "Contract {contract} is in the balancing phase in {area}, where nothing trades outside the book.",
)
VALID_PAST_BALANCING = Reason(
    1073,
    "valdate_cannot_be_later_than_balancing_phase_end",
    422,
    "valid_until is after the end of the balancing phase, at {at}.",
)
AREAS_KEPT_APART = Reason(
    92321,
    "phase_keeps_areas_apart",
    422,
    "{area} and {other} cannot trade this contract with each other until it trades continuously in both.",
)
NO_BALANCE_ORDERS = Reason(
    1039, "balance_orders_are_not_supported_for_product", 422, "{product} takes no balance orders."
)
BALANCING_WITHOUT_TRADING = Reason(
    10034,
    "balancing_user_can_use_public_api_if_regular_trading_role_is_assigned",
    422,
    "Only a user whose role may trade can have the right to enter balance orders.",
)
