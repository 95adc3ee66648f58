"""These refusals say why a broker, its users or its clients cannot be set up as asked."""

from base.errors import Reason

OWN_GROUP_WITHOUT_RIGHT = Reason(
    12562,
    "invalid_assignment_broker_own_bg_without_own_trading",
    422,
    "Balancing group {group} has no clients, so user {user} can have it only with the right to trade for its member.",
)
CLIENT_IS_BROKER = Reason(
    12582,
    "cannot_assign_broker_member",
    422,
    "Member {member} is a broker, so its groups cannot be a broker's clients.",
)
CLIENTS_OF_NO_BROKER = Reason(
    12583,
    "cannot_assign_member_to_non_broker_bg",
    422,
    "Balancing group {group} cannot have clients, because its member is no broker.",
)
CLIENT_BECOMES_BROKER = Reason(
    12584,
    "member_is_assigned_to_broker_cannot_be_broker",
    409,
    "This member cannot become a broker while it is a client of {groups}.",
)
REGULAR_WITH_CLIENTS = Reason(
    12585, "member_has_assignments_cannot_be_regular", 409, "This member stays a broker while {groups} has clients."
)
REGULAR_WITH_BROKERS = Reason(
    12586,
    "member_has_broker_traders_cannot_be_regular",
    409,
    "This member stays a broker until user {user} is deleted.",
)
BROKER_OF_REGULAR_MEMBER = Reason(
    12587,
    "trader_cannot_be_broker_if_member_is_regular",
    422,
    "User {user} cannot be a broker or have a broker's rights, because its member is a regular one.",
)
TRADER_OF_BROKER = Reason(
    12588,
    "trader_must_be_broker_if_member_is_broker",
    422,
    "All users of a broker member have the role broker, and user {user} does not.",
)
