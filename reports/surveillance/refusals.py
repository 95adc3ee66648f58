"""Surveillance refuses with these reasons."""

from base.errors import Reason

UNKNOWN_ALERT = Reason(91700, "alert_not_found", 404, "There is no alert {alert}.")
ALREADY_CLOSED = Reason(91701, "alert_already_closed", 409, "{actor} has already closed alert {alert}.")
NEW_EVIDENCE = Reason(
    91702, "alert_has_new_evidence", 409, "Alert {alert} has new evidence. Look at that, and then close it again."
)
