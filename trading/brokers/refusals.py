"""These refusals are for brokers. None of them gives a client's figures, or names an order of another group."""

from dataclasses import replace

from base.errors import Reason
from risk import refusals as risk
from trading.refusals import SELF_TRADE, TOO_MANY_SLICES, TOO_MANY_STOPS

NO_CLIENT = Reason(110, "access_to_member_denied", 403, "User {user} is no trader of a group that you serve.")
BROKER_OF_OTHER_MEMBER = Reason(
    10036, "broker_on_behalf_of_broker_from_the_same_member", 403, "You cannot act for a broker of another member."
)
NO_OWN_TRADING = Reason(
    10037,
    "broker_own_trading_not_allowed",
    403,
    "Broker {user} may not trade for its own member. Name a client's balancing group.",
)
OVERTAKEN = Reason(
    92350,
    "overtaken_by_withdrawal",
    409,
    "Orders of balancing group {group} were withdrawn while this waited, so it was not run.",
)
CLIENTS_SELF_TRADE = replace(
    SELF_TRADE, wording="This would trade with another order of the same member, which self-trade prevention forbids."
)
CLIENTS_CASH = replace(risk.CASH_LIMIT_EXCEEDED, wording="The client's cash limit does not allow this.")
CLIENTS_POSITION = replace(risk.COMMODITY_LIMIT_EXCEEDED, wording="The client's commodity limit does not allow this.")
CLIENTS_QUANTITY = replace(risk.MEMBER_MAX_QUANTITY, wording="This is more than the client may enter in one order.")
CLIENTS_AMOUNT = replace(risk.MEMBER_MAX_AMOUNT, wording="This is worth more than the client may enter in one order.")
CLIENTS_SLICES = replace(
    TOO_MANY_SLICES, wording="The client's icebergs on this side of the book would have too many slices."
)
CLIENTS_STOPS = replace(TOO_MANY_STOPS, wording="The client would have too many stops on this side of the book.")
