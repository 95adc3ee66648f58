"""These refusals concern a switch of phase, or a move of its end."""

from base.errors import Reason

END_UNCHANGED = Reason(2039, "x_notprocessed_due_notchanges", 422, "The phase ends at {at} already.")
END_MISSING = Reason(2052, "contract_phase_end_time_blank", 422, "The phase needs its new end.")
END_TOO_LATE = Reason(
    2053, "contract_trading_period_start_time_after_end_time", 422, "The phase must end before {at}, {cause}."
)
LAST_PHASE = Reason(
    2054,
    "contract_last_phase_end_time_not_blank",
    422,
    "In {market_area} this is the last phase, which ends when the contract closes. Move the close instead.",
)
OTHER_PHASE = Reason(
    2056, "contract_invalid_order_of_contract_phases", 409, "The contract's present phase is {found}, not {expected}."
)
END_IN_PAST = Reason(2058, "contract_phase_end_in_past", 422, "The phase must end after {now}.")
NO_BOOK = Reason(2066, "contract_tso_state_not_found", 422, "{contract} is not traded in market area {market_area}.")
TOO_LATE_FOR_AUCTION = Reason(
    92300, "call_auction_too_late", 422, "A call auction must be over by {at}, a minute before the contract closes."
)
