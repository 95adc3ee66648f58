"""These refusals say why reference data cannot be changed as asked."""

from base.errors import Reason
from messages.refusals import ALREADY_IN_STATE, FIXED_FIELD

EMPTY, TOO_LONG = "{field} must not be empty.", "{field} must have at most {limit} characters."
_NOT_A_CODE = "{field} must be 1 to 32 letters, digits, dots, dashes or underscores, and start with a letter or digit."

NEW_IN_OTHER_STATE = Reason(1084, "modification_type_not_supported", 400, "state of a new {kind} must be {states}.")
COLUMN_NEEDED = Reason(90058, "column_needed", 422, 'This row creates {kind}, so the file needs the column "{name}".')
RECORD_DELETED = Reason(90050, "record_is_deleted", 422, "{record} is deleted, and stays so.")
MEMBER_EXISTS = Reason(12530, "member_already_exists", 409, "{record} has this {field} already.")
M7_CODE_TAKEN = Reason(92270, "m7_code_taken", 409, "{record} is known as {value} in M7's API already.")
MEMBER_DELETED = Reason(2040, "member_is_deleted", 422, RECORD_DELETED.wording)
MEMBER_ALREADY_ACTIVE = Reason(2081, "member_is_active", 422, ALREADY_IN_STATE.wording)
MEMBER_CODE_MALFORMED = Reason(12632, "member_id_invalid", 400, _NOT_A_CODE)
MEMBER_ALREADY_SUSPENDED = Reason(2082, "member_is_suspended_ecc", 422, ALREADY_IN_STATE.wording)
SUSPENDED_BY_OPERATOR = Reason(
    90052, "member_suspended_by_operator", 403, "A Market Operator suspended {member}, so only one can activate it."
)
_IN_USE = "{record} cannot be deleted while {user} refers to it."
MEMBER_IN_USE = Reason(12506, "exist_bg_assignment_for_member", 422, _IN_USE)
GROUP_EXISTS = Reason(12531, "bg_already_exists", 409, MEMBER_EXISTS.wording)
GROUP_WITHOUT_MEMBER = Reason(12514, "assign_member_to_bg", 404, "A balancing group needs the code of its member.")
GROUP_CHANGES_MEMBER = Reason(12601, "bg_member_cannot_be_changed", 422, FIXED_FIELD.wording)
GROUP_IN_USE = Reason(12505, "exist_user_assignment_for_bg", 422, _IN_USE)
_OPEN_ORDERS = "{record} has {orders}{where}. Delete {them} first."
GROUP_HAS_ORDERS = Reason(12504, "exist_open_orders_for_bg", 422, _OPEN_ORDERS)
GROUP_HAS_ORDERS_IN_AREA = Reason(12508, "open_orders_in_bg_and_tso", 422, _OPEN_ORDERS)
USER_EXISTS = Reason(12571, "racf_already_assigned", 409, MEMBER_EXISTS.wording)
USER_CODE_MALFORMED = Reason(2003, "invalid_user_id", 400, _NOT_A_CODE)
USER_WITHOUT_ROLE = Reason(10009, "user_has_no_main_role", 400, "A user needs a role.")
SUB_ROLE_OF_OTHER_ROLE = Reason(12533, "user_has_invalid_sub_roles", 422, "Only a member's user can have {sub_role}.")
USER_DELETED = Reason(12572, "cannot_modify_deleted_user", 422, RECORD_DELETED.wording)
USER_CHANGES_CODE = Reason(12575, "user_code_must_not_be_changed", 422, FIXED_FIELD.wording)
USER_HAS_ORDERS = Reason(12507, "exist_open_orders_for_bg_and_trader", 422, _OPEN_ORDERS)
READ_ONLY_WITH_ORDERS = Reason(12576, "cannot_assign_readonly_role_user_hasopen_orders", 422, _OPEN_ORDERS)
ROLE_OF_ACTIVE_USER = Reason(
    10040, "main_role_cannot_be_modified_when_user_not_suspended", 422, "Suspend {user} before changing its role."
)
OWN_PROFILE = Reason(
    10032,
    "user_cannot_modify_own_profile",
    422,
    "{user} is your own user. Only another Market Operator can change it, so leave it out.",
)
LAST_OPERATOR = Reason(90053, "last_operator", 422, "{user} is the last active Market Operator, and must stay one.")
TRADER_WITHOUT_MEMBER = Reason(12552, "member_id_missing", 422, "A trader needs a member.")
TRADER_WITHOUT_GROUP = Reason(12515, "user_should_have_one_bg", 422, "A trader needs a balancing group.")
DEFAULT_GROUP_NOT_ASSIGNED = Reason(
    12503, "default_bg_must_be_assigned", 422, "The default group must be one of the user's balancing groups."
)
ROLE_WITHOUT_MEMBER = Reason(
    12578,
    "cannot_create_admin_for_non_admin_member",
    422,
    "Only traders have a member, balancing groups and products, and only they and grid operators have areas.",
)
MARKET_AREA_EXISTS = Reason(12528, "market_area_already_exists", 409, MEMBER_EXISTS.wording)
MARKET_AREA_FIELD_EMPTY = Reason(106, "can_not_be_empty", 400, EMPTY)
MARKET_AREA_CODE_TOO_LONG = Reason(12611, "market_area_short_name_too_long", 400, TOO_LONG)
MARKET_AREA_NAME_TOO_LONG = Reason(12612, "market_area_long_name_too_long", 400, TOO_LONG)
MARKET_AREA_IN_USE = Reason(12509, "market_area_cannot_be_deleted_has_delivery_areas_asssigned", 422, _IN_USE)
AREA_EXISTS = Reason(12529, "delivery_area_already_exists", 409, MEMBER_EXISTS.wording)
AREA_WAS_DELETED = Reason(12705, "delivery_area_already_exists_deleted", 409, MEMBER_EXISTS.wording)
AREA_WITHOUT_CODE = Reason(12605, "delivery_area_missing_short_name", 400, EMPTY)
AREA_CODE_TOO_LONG = Reason(12608, "delivery_area_short_name_too_long", 400, TOO_LONG)
AREA_WITHOUT_NAME = Reason(12606, "delivery_area_missing_long_name", 400, EMPTY)
AREA_NAME_TOO_LONG = Reason(12609, "delivery_area_long_name_too_long", 400, TOO_LONG)
AREA_WITHOUT_MARKET_AREA = Reason(
    12559, "invalid_market_area_id", 404, "A delivery area needs the code of its market area."
)
AREA_HAS_GROUPS = Reason(12510, "delivery_area_cannot_be_deleted_has_bg_assigned", 422, _IN_USE)
AREA_HAS_PRODUCTS = Reason(12511, "delivery_area_cannot_be_deleted_has_products_assigned", 422, _IN_USE)
AREA_HAS_ORDERS = Reason(12512, "delivery_area_cannot_be_deleted_has_orders_assigned", 422, _OPEN_ORDERS)
AREA_CHANGED_UNHALTED = Reason(
    12676, "delivery_area_must_be_halted_when_being_modified", 422, "Halt delivery area {area} before changing it."
)
AREA_DELETED_UNHALTED = Reason(
    12700, "delivery_area_delete_not_halt", 422, "Halt delivery area {area} before deleting it."
)
PRODUCT_EXISTS = Reason(12623, "product_already_exists", 409, MEMBER_EXISTS.wording)
PRODUCT_WITHOUT_NAME = Reason(12652, "product_name_cannot_be_empty", 400, EMPTY)
QUANTITIES_REVERSED = Reason(12556, "wrong_min_max_quantity", 400, "max_quantity must be at least min_quantity.")
PERIOD_OFF_GRID = Reason(12672, "product_illegal_delivery_period", 400, "period_minutes must be one of {periods}.")
PRODUCT_WITHOUT_AREA = Reason(12522, "no_tsos_are_assigned_to_product", 422, "A product needs a delivery area.")
PRODUCT_ALREADY_ACTIVE = Reason(12536, "activation_not_possible_for_active_product", 422, ALREADY_IN_STATE.wording)
PRODUCT_ALREADY_INACTIVE = Reason(12537, "deactivation_not_possible_product_not_active", 422, ALREADY_IN_STATE.wording)
PRODUCT_IS_ACTIVE = Reason(
    12538, "active_product_not_modifiable", 422, "Deactivate product {product} before changing or deleting it."
)
SCHEDULE_FROZEN = Reason(
    12655, "trading_schedule_has_already_contracts", 422, "{field} cannot be changed once the product has contracts."
)
PRODUCT_IN_USE = Reason(90054, "product_is_assigned", 422, _IN_USE)
PRODUCT_HAS_ORDERS = Reason(90055, "product_has_open_orders", 422, _OPEN_ORDERS)
CONTRACT_EXISTS = Reason(90056, "contract_already_exists", 409, "{record} of this product has this {field} already.")
CONTRACT_HAS_CLOSED = Reason(12500, "contract_not_active", 422, "{record} has closed, and stays so.")
CONTRACT_OFF_GRID = Reason(
    2065, "contract_date_must_be_mulitply_by", 422, "{field} must be on a {minutes}-minute grid."
)
CONTRACT_TIMES_REVERSED = Reason(
    2053, "contract_trading_period_start_time_after_end_time", 422, "{field} must be {cause}."
)
CONTRACT_ENDS_IN_PAST = Reason(2058, "contract_phase_end_in_past", 422, "closes_at must be in the future.")
CONTRACT_HAS_OPENED = Reason(
    2057, "contract_cannot_change_end_time_contract_is_active", 422, "opens_at cannot be changed once it has passed."
)
