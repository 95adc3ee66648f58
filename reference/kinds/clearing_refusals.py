"""These refusals say why a clearing house or a clearing account cannot be made or changed as asked."""

from base.errors import Reason
from reference.refusals import EMPTY, GROUP_HAS_ORDERS, MEMBER_EXISTS, MEMBER_IN_USE, TOO_LONG

UNKNOWN_HOUSE = Reason(12628, "clearing_house_not_found", 404, "There is no clearing house {key}.")
HOUSE_EXISTS = Reason(12542, "clearing_house_exists", 409, MEMBER_EXISTS.wording)
HOUSE_WITHOUT_CODE = Reason(12625, "clearing_house_code_cannot_be_empty", 422, EMPTY)
HOUSE_CODE_TOO_LONG = Reason(12624, "clearing_house_code_exceeds_length", 422, TOO_LONG)
HOUSE_WITHOUT_NAME = Reason(12627, "clearing_house_name_cannot_be_empty", 422, EMPTY)
HOUSE_NAME_TOO_LONG = Reason(12626, "clearing_house_name_exceeds_length", 422, TOO_LONG)

UNKNOWN_ACCOUNT = Reason(12670, "clearing_account_not_found_for_bg", 404, "There is no clearing account {key}.")
ACCOUNT_EXISTS = Reason(12543, "clearing_account_exists", 409, MEMBER_EXISTS.wording)
ACCOUNT_WITHOUT_NAME = Reason(12629, "clearing_account_name_cannot_be_empty", 422, EMPTY)
ACCOUNT_NAME_TOO_LONG = Reason(12630, "clearing_account_name_exceeds_length", 422, TOO_LONG)
ACCOUNT_OF_INACTIVE_HOUSE = Reason(
    12597,
    "clearing_account_activation_not_possible_inactive_clearing_house",
    422,
    "Clearing house {house} is deactivated. Activate that first.",
)
ACCOUNT_HAS_ORDERS = Reason(12600, "open_orders_for_product_ca", 422, GROUP_HAS_ORDERS.wording)
IN_USE_BY_ACCOUNT = Reason(91401, "clearing_account_refers_to_record", 422, MEMBER_IN_USE.wording)
DEFAULT_EXISTS = Reason(
    91402,
    "default_clearing_account_exists",
    409,
    "Clearing account {account} is the default of balancing group {group} in area {area} already.",
)
