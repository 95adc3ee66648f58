"""The notices of stops, offers, recalls and acts on behalf.

Ids and keys below 9000 are DFS200's, misprints included. Where it has no key, that is ours, as the wording is.
"""

from messages.notices import Kind

STOP_TRIGGERED = Kind(
    145, "order_triggered", "info", "A trade has reached the stop price of order {order}: {terms}.", "BALGRP_PRODUCT"
)
STOP_ENTERS = Kind(
    153, "stop_order_converted", "info", "Stop order {order} now enters as a limit order: {terms}.", "BALGRP_PRODUCT"
)
STOP_HELD_BACK = Kind(
    9031,
    "stop_order_hibernated",
    "warning",
    "Stop order {order} was reached, and is hibernated. {cause}",
    "BALGRP_PRODUCT",
)
CHANGE_CAME_LATE = Kind(
    17,
    "x_order_modify_already_executed",
    "warning",
    "Order {order} had traded in full before its change arrived.",
    "BALGRP_PRODUCT",
)
GROUP_HIBERNATED = Kind(
    9, "balgroup_inactivated", "warning", "{actor} has hibernated the orders of balancing group {group}.", "BALGRP"
)
GROUP_HIBERNATED_BY = Kind(
    10, "balgroup_inactivated_ms", "info", "{actor} has hibernated the orders of balancing group {group}.", "ADMIN"
)

# On behalf: for the owner's group, and for the operators

ENTERED_FOR = Kind(
    13, "order_on_behalf_entered_user", "info", "{actor} has entered {orders} for {user}: {terms}.", "BALGRP_PRODUCT"
)
ENTERED_BY = Kind(
    12,
    "order_on_behalf_entered_admin",
    "info",
    "{actor} has entered {orders} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
MODIFIED_FOR = Kind(
    16, "x_order_modified_on_behalf_user", "info", "{actor} has changed {orders} for {user}: {terms}.", "BALGRP_PRODUCT"
)
MODIFIED_BY = Kind(
    15,
    "x_order_modified_on_behalf_admin",
    "info",
    "{actor} has changed {orders} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
HIBERNATED_FOR = Kind(
    23,
    "x_order_inactivate_on_behalf_user",
    "info",
    "{actor} has hibernated {orders} for {user}: {terms}.",
    "BALGRP_PRODUCT",
)
HIBERNATED_BY = Kind(
    22,
    "x_order_inactivate_on_behalf_admin",
    "info",
    "{actor} has hibernated {orders} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
DELETED_FOR = Kind(
    20, "x_order_deleted_on_behalf_user", "info", "{actor} has deleted {orders} for {user}: {terms}.", "BALGRP_PRODUCT"
)
DELETED_BY = Kind(
    19,
    "x_order_deleted_on_behalf_admin",
    "info",
    "{actor} has deleted {orders} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)

# OTC. The terms are always those of the one who offers

OFFERED = Kind(24, "x_order_entered_pre", "info", "Offer {order} went to {counterparty}: {terms}.", "BALGRP_PRODUCT")
OFFERED_FOR = Kind(
    26,
    "x_order_entered_pre_on_behalf_user",
    "info",
    "{actor} has sent offer {order} to {counterparty} for {user}: {terms}.",
    "BALGRP_PRODUCT",
)
OFFERED_BY = Kind(
    25,
    "x_order_entered_pre_on_behalf_admin",
    "info",
    "{actor} has sent offer {order} to {counterparty} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
OFFER_RECEIVED = Kind(
    27,
    "x_order_received_pre",
    "warning",
    "{sender} offers to {terms}. Accept or reject offer {order}.",
    "BALGRP_PRODUCT",
)
OFFER_MODIFIED = Kind(
    32,
    "x_order_modified_pre",
    "info",
    "Offer {order} from {sender} to {counterparty} has changed: {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_MODIFIED_FOR = Kind(
    34,
    "x_order_modified_pre_on_behalf_user",
    "info",
    "{actor} has changed offer {order} for {user}: {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_MODIFIED_BY = Kind(
    33,
    "x_order_modified_pre_on_behalf_admin",
    "info",
    "{actor} has changed offer {order} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
OFFER_WITHDRAWN = Kind(
    28, "x_order_deleted_pre", "info", "Offer {order} to {counterparty} is withdrawn: {terms}.", "BALGRP_PRODUCT"
)
OFFER_WITHDRAWN_FOR = Kind(
    30,
    "x_order_deleted_pre_on_behalf_user",
    "info",
    "{actor} has withdrawn offer {order} for {user}: {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_WITHDRAWN_BY = Kind(
    29,
    "x_order_deleted_pre_on_behalf_admin",
    "info",
    "{actor} has withdrawn offer {order} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
OFFER_REVOKED = Kind(
    31, "x_order_revoked_pre", "info", "Offer {order} of {sender} is withdrawn: {terms}.", "BALGRP_PRODUCT"
)
OFFER_REJECTED = Kind(
    35, "x_order_rejected", "info", "{user} has rejected offer {order} of {sender} to {terms}.", "BALGRP_PRODUCT"
)
OFFER_REJECTED_FOR = Kind(
    37,
    "x_order_rejected_behalf_user",
    "info",
    "{actor} has rejected, for {user}, offer {order} of {sender} to {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_REJECTED_BY = Kind(
    36,
    "x_order_rejected_behalf_admin",
    "info",
    "{actor} has rejected, for {user} of {member}, offer {order} of {sender} to {terms}.",
    "ADMIN_PRODUCT",
)
OWN_OFFER_REJECTED = Kind(
    38,
    "x_order_rejected_behalf_originator",
    "warning",
    "{counterparty} has rejected your offer {order}: {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_ACCEPTED = Kind(
    39, "x_order_accepted", "info", "{user} has accepted offer {order} of {sender} to {terms}.", "BALGRP_PRODUCT"
)
OFFER_ACCEPTED_FOR = Kind(
    41,
    "x_order_accepted_behalf_user",
    "info",
    "{actor} has accepted, for {user}, offer {order} of {sender} to {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_ACCEPTED_BY = Kind(
    40,
    "x_order_accepted_behalf_admin",
    "info",
    "{actor} has accepted, for {user} of {member}, offer {order} of {sender} to {terms}.",
    "ADMIN_PRODUCT",
)
OWN_OFFER_ACCEPTED = Kind(
    42,
    "x_order_accepted_behalf_originator",
    "info",
    "{counterparty} has accepted your offer {order}: {terms}.",
    "BALGRP_PRODUCT",
)
TRADED_OFF_BOOK = Kind(71, "x_public_trade_pre", "info", "{size} was traded outside the book.", "PUBLIC_PRODUCT")

# Recall and cancellation

RECALL_REQUESTED = Kind(
    54, "recall_trade", "warning", "A party asks to recall trade {trade}: {terms}.", "BALGRP_PRODUCT"
)
RECALL_REQUESTED_FOR = Kind(
    55,
    "recall_trade_behalf",
    "warning",
    "{actor} asks, for {user}, to recall trade {trade}: {terms}.",
    "BALGRP_PRODUCT",
)
RECALL_WAITS = Kind(
    62, "admin_recall_trade", "warning", "{user} of {member} asks to recall trade {trade}: {terms}.", "ADMIN_PRODUCT"
)
RECALL_REQUESTED_BY = Kind(
    63,
    "admin_recall_trade_onbehalf",
    "warning",
    "{actor} asks, for {user} of {member}, to recall trade {trade}: {terms}.",
    "ADMIN_PRODUCT",
)
RECALL_IN_PUBLIC = Kind(
    56, "x_recall_trade_public", "info", "A recall of trade {trade}, of {size}, is requested.", "PUBLIC_PRODUCT"
)
RECALL_IMPOSSIBLE = Kind(
    61, "recall_not_possible", "warning", "Trade {trade} cannot be recalled: {terms}. {cause}", "BALGRP_PRODUCT"
)
GRANTED = Kind(
    57,
    "recall_trade_acc",
    "warning",
    "Trade {trade} is recalled, and its orders do not come back: {terms}.",
    "BALGRP_PRODUCT",
)
GRANTED_BY = Kind(
    59, "recall_trade_acc", "info", "{actor} has granted the recall of trade {trade}: {terms}.", "ADMIN_PRODUCT"
)
GRANTED_IN_PUBLIC = Kind(
    72, "x_pub_recall_trade_acc", "info", "Trade {trade}, of {size}, is recalled.", "PUBLIC_PRODUCT"
)
REJECTED = Kind(
    58, "recall_trade_rej", "info", "Trade {trade} stands, as its recall was rejected: {terms}.", "BALGRP_PRODUCT"
)
REJECTED_BY = Kind(
    60, "recall_trade_rej", "info", "{actor} has rejected the recall of trade {trade}: {terms}.", "ADMIN_PRODUCT"
)
REJECTED_IN_PUBLIC = Kind(73, "k_pub_recall_trade_rej", "info", "Trade {trade}, of {size}, stands.", "PUBLIC_PRODUCT")
CANCELLED = Kind(
    133,
    "rade_cancelled_private_trader",
    "warning",
    "A Market Operator has cancelled trade {trade}, and its orders do not come back: {terms}.",
    "BALGRP_PRODUCT",
)
CANCELLED_BY = Kind(
    134, "rade_cancelled_private_admin", "info", "{actor} has cancelled trade {trade}: {terms}.", "ADMIN_PRODUCT"
)
CANCELLED_IN_PUBLIC = Kind(
    135, "trade_cancelled_public", "info", "Trade {trade}, of {size}, is cancelled.", "PUBLIC_PRODUCT"
)
