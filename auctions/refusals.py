"""Why an auction refuses a request. The faults of a file's format are in `files/refusals.py`."""

from base.errors import Reason

UNKNOWN_AUCTION = Reason(90400, "auction_not_found", 404, "There is no auction {auction}.")
UNKNOWN_SESSION = Reason(90401, "auction_session_not_found", 404, "There is no auction session {session}.")
WRONG_STATE = Reason(90402, "auction_session_state", 422, "{session} is {state}, so it cannot be {done}.")
NOT_OPEN = Reason(90403, "auction_session_not_open", 422, "{session} takes no changes of orders: {cause}.")
