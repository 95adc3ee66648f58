"""This module declares the notices of stops, offers, recalls and acts on a trader's behalf.

Ids and keys below 9000 are DFS200's, misprints included. The wording is ours, and so is a key that DFS200 lacks.
"""

from messages.notices import NoticeKind

STOP_TRIGGERED = NoticeKind(
    145, "order_triggered", "info", "A trade has reached the stop price of order {order}: {terms}.", "BALGRP_PRODUCT"
)
STOP_ENTERS = NoticeKind(
    153, "stop_order_converted", "info", "Stop order {order} now enters as a limit order: {terms}.", "BALGRP_PRODUCT"
)
STOP_HELD_BACK = NoticeKind(
    9031,
    "stop_order_hibernated",
    "warning",
    "Stop order {order} was reached, and is hibernated. {cause}",
    "BALGRP_PRODUCT",
)
CHANGE_CAME_LATE = NoticeKind(
    17,
    "x_order_modify_already_executed",
    "warning",
    "Order {order} had traded in full before its change arrived.",
    "BALGRP_PRODUCT",
)
DELETED_WITH_ACCOUNT = NoticeKind(
    151,
    "x_order_deleted_ca_inactivated",
    "warning",
    "Clearing account {account} or its clearing house was deactivated, which deletes {orders}: {terms}.",
    "BALGRP_PRODUCT",
)
GROUP_HIBERNATED = NoticeKind(
    9, "balgroup_inactivated", "warning", "{actor} has hibernated the orders of balancing group {group}.", "BALGRP"
)
GROUP_HIBERNATED_BY = NoticeKind(
    10, "balgroup_inactivated_ms", "info", "{actor} has hibernated the orders of balancing group {group}.", "ADMIN"
)

# An act on a trader's behalf has one notice for the owner's group (_FOR), and one for the operators (_BY).

ENTERED_FOR = NoticeKind(
    13, "order_on_behalf_entered_user", "info", "{actor} has entered {orders} for {user}: {terms}.", "BALGRP_PRODUCT"
)
ENTERED_BY = NoticeKind(
    12,
    "order_on_behalf_entered_admin",
    "info",
    "{actor} has entered {orders} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
INDICATED_FOR = NoticeKind(
    157,
    "x_order_indicative_entered_on_behalf_user",
    "info",
    "{actor} has entered {orders} for {user}, as an indication only: {terms}.",
    "BALGRP_PRODUCT",
)
INDICATED_BY = NoticeKind(
    156,
    "x_order_indicative_entered_on_behalf_admin",
    "info",
    "{actor} has entered {orders} for {user} of {member}, as an indication only: {terms}.",
    "ADMIN_PRODUCT",
)
MODIFIED_FOR = NoticeKind(
    16, "x_order_modified_on_behalf_user", "info", "{actor} has changed {orders} for {user}: {terms}.", "BALGRP_PRODUCT"
)
MODIFIED_BY = NoticeKind(
    15,
    "x_order_modified_on_behalf_admin",
    "info",
    "{actor} has changed {orders} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
HIBERNATED_FOR = NoticeKind(
    23,
    "x_order_inactivate_on_behalf_user",
    "info",
    "{actor} has hibernated {orders} for {user}: {terms}.",
    "BALGRP_PRODUCT",
)
HIBERNATED_BY = NoticeKind(
    22,
    "x_order_inactivate_on_behalf_admin",
    "info",
    "{actor} has hibernated {orders} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
DELETED_FOR = NoticeKind(
    20, "x_order_deleted_on_behalf_user", "info", "{actor} has deleted {orders} for {user}: {terms}.", "BALGRP_PRODUCT"
)
DELETED_BY = NoticeKind(
    19,
    "x_order_deleted_on_behalf_admin",
    "info",
    "{actor} has deleted {orders} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)

# In the notices of OTC offers, the terms are always those of the party that offers.

OFFERED = NoticeKind(
    24, "x_order_entered_pre", "info", "Offer {order} went to {counterparty}: {terms}.", "BALGRP_PRODUCT"
)
OFFERED_FOR = NoticeKind(
    26,
    "x_order_entered_pre_on_behalf_user",
    "info",
    "{actor} has sent offer {order} to {counterparty} for {user}: {terms}.",
    "BALGRP_PRODUCT",
)
OFFERED_BY = NoticeKind(
    25,
    "x_order_entered_pre_on_behalf_admin",
    "info",
    "{actor} has sent offer {order} to {counterparty} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
OFFER_RECEIVED = NoticeKind(
    27,
    "x_order_received_pre",
    "warning",
    "{sender} offers to {terms}. Accept or reject offer {order}.",
    "BALGRP_PRODUCT",
)
OFFER_MODIFIED = NoticeKind(
    32,
    "x_order_modified_pre",
    "info",
    "Offer {order} from {sender} to {counterparty} has changed: {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_MODIFIED_FOR = NoticeKind(
    34,
    "x_order_modified_pre_on_behalf_user",
    "info",
    "{actor} has changed offer {order} for {user}: {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_MODIFIED_BY = NoticeKind(
    33,
    "x_order_modified_pre_on_behalf_admin",
    "info",
    "{actor} has changed offer {order} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
OFFER_WITHDRAWN = NoticeKind(
    28, "x_order_deleted_pre", "info", "Offer {order} to {counterparty} is withdrawn: {terms}.", "BALGRP_PRODUCT"
)
OFFER_WITHDRAWN_FOR = NoticeKind(
    30,
    "x_order_deleted_pre_on_behalf_user",
    "info",
    "{actor} has withdrawn offer {order} for {user}: {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_WITHDRAWN_BY = NoticeKind(
    29,
    "x_order_deleted_pre_on_behalf_admin",
    "info",
    "{actor} has withdrawn offer {order} for {user} of {member}: {terms}.",
    "ADMIN_PRODUCT",
)
OFFER_REVOKED = NoticeKind(
    31, "x_order_revoked_pre", "info", "Offer {order} of {sender} is withdrawn: {terms}.", "BALGRP_PRODUCT"
)
OFFER_REJECTED = NoticeKind(
    35, "x_order_rejected", "info", "{user} has rejected offer {order} of {sender} to {terms}.", "BALGRP_PRODUCT"
)
OFFER_REJECTED_FOR = NoticeKind(
    37,
    "x_order_rejected_behalf_user",
    "info",
    "{actor} has rejected, for {user}, offer {order} of {sender} to {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_REJECTED_BY = NoticeKind(
    36,
    "x_order_rejected_behalf_admin",
    "info",
    "{actor} has rejected, for {user} of {member}, offer {order} of {sender} to {terms}.",
    "ADMIN_PRODUCT",
)
OWN_OFFER_REJECTED = NoticeKind(
    38,
    "x_order_rejected_behalf_originator",
    "warning",
    "{counterparty} has rejected your offer {order}: {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_ACCEPTED = NoticeKind(
    39, "x_order_accepted", "info", "{user} has accepted offer {order} of {sender} to {terms}.", "BALGRP_PRODUCT"
)
OFFER_ACCEPTED_FOR = NoticeKind(
    41,
    "x_order_accepted_behalf_user",
    "info",
    "{actor} has accepted, for {user}, offer {order} of {sender} to {terms}.",
    "BALGRP_PRODUCT",
)
OFFER_ACCEPTED_BY = NoticeKind(
    40,
    "x_order_accepted_behalf_admin",
    "info",
    "{actor} has accepted, for {user} of {member}, offer {order} of {sender} to {terms}.",
    "ADMIN_PRODUCT",
)
OWN_OFFER_ACCEPTED = NoticeKind(
    42,
    "x_order_accepted_behalf_originator",
    "info",
    "{counterparty} has accepted your offer {order}: {terms}.",
    "BALGRP_PRODUCT",
)
TRADED_OFF_BOOK = NoticeKind(71, "x_public_trade_pre", "info", "{size} was traded outside the book.", "PUBLIC_PRODUCT")

# These notices tell of the recall and the cancellation of trades.

RECALL_REQUESTED = NoticeKind(
    54, "recall_trade", "warning", "A party asks to recall trade {trade}: {terms}.", "BALGRP_PRODUCT"
)
RECALL_REQUESTED_FOR = NoticeKind(
    55,
    "recall_trade_behalf",
    "warning",
    "{actor} asks, for {user}, to recall trade {trade}: {terms}.",
    "BALGRP_PRODUCT",
)
RECALL_WAITS = NoticeKind(
    62, "admin_recall_trade", "warning", "{user} of {member} asks to recall trade {trade}: {terms}.", "ADMIN_PRODUCT"
)
RECALL_REQUESTED_BY = NoticeKind(
    63,
    "admin_recall_trade_onbehalf",
    "warning",
    "{actor} asks, for {user} of {member}, to recall trade {trade}: {terms}.",
    "ADMIN_PRODUCT",
)
RECALL_IN_PUBLIC = NoticeKind(
    56, "x_recall_trade_public", "info", "A recall of trade {trade}, of {size}, is requested.", "PUBLIC_PRODUCT"
)
RECALL_IMPOSSIBLE = NoticeKind(
    61, "recall_not_possible", "warning", "Trade {trade} cannot be recalled: {terms}. {cause}", "BALGRP_PRODUCT"
)
GRANTED = NoticeKind(
    57,
    "recall_trade_acc",
    "warning",
    "Trade {trade} is recalled, and its orders do not come back: {terms}.",
    "BALGRP_PRODUCT",
)
GRANTED_BY = NoticeKind(
    59, "recall_trade_acc", "info", "{actor} has granted the recall of trade {trade}: {terms}.", "ADMIN_PRODUCT"
)
GRANTED_IN_PUBLIC = NoticeKind(
    72, "x_pub_recall_trade_acc", "info", "Trade {trade}, of {size}, is recalled.", "PUBLIC_PRODUCT"
)
REJECTED = NoticeKind(
    58, "recall_trade_rej", "info", "Trade {trade} stands, as its recall was rejected: {terms}.", "BALGRP_PRODUCT"
)
REJECTED_BY = NoticeKind(
    60, "recall_trade_rej", "info", "{actor} has rejected the recall of trade {trade}: {terms}.", "ADMIN_PRODUCT"
)
REJECTED_IN_PUBLIC = NoticeKind(
    73, "k_pub_recall_trade_rej", "info", "Trade {trade}, of {size}, stands.", "PUBLIC_PRODUCT"
)
CANCELLED = NoticeKind(
    133,
    "rade_cancelled_private_trader",
    "warning",
    "A Market Operator has cancelled trade {trade}, and its orders do not come back: {terms}.",
    "BALGRP_PRODUCT",
)
CANCELLED_BY = NoticeKind(
    134, "rade_cancelled_private_admin", "info", "{actor} has cancelled trade {trade}: {terms}.", "ADMIN_PRODUCT"
)
CANCELLED_IN_PUBLIC = NoticeKind(
    135, "trade_cancelled_public", "info", "Trade {trade}, of {size}, is cancelled.", "PUBLIC_PRODUCT"
)

# These notices tell operators what undoing a trade means for the borders that it crossed.

CAPACITY_EXCEEDED = NoticeKind(
    64,
    "capacity_recall_failed",
    "critical",
    "Trade {trade} is undone. That has returned {flow}, and passed its limit by {excess} MW.",
    "ADMIN_PRODUCT",
)
FLOW_CAN_RETURN = NoticeKind(
    65,
    "capacity_recall_possible",
    "info",
    "The flow of trade {trade} can be returned at present. The first of its borders closes at {at}.",
    "ADMIN",
)
FLOW_CANNOT_RETURN = NoticeKind(
    66, "capacity_recall_not_possible", "warning", "The recall of trade {trade} needs confirming. {causes}", "ADMIN"
)
FLOW_CANNOT_RETURN_AFTER_CLOSURE = NoticeKind(
    67,
    "capacity_recall_not_possible_gtc",
    "warning",
    "The recall of trade {trade} needs confirming, as a border has closed. {causes}",
    "ADMIN",
)
