"""Surveillance tells only the operators, as a member must not learn that it is suspected."""

from messages.notices import NoticeKind

RAISED = NoticeKind(9270, "alert_raised", "warning", "Alert {alert}: possible {what} by {members}.", "ADMIN")
MORE_RAISED = NoticeKind(9271, "more_alerts_raised", "warning", "Further new alerts: {count:,}. See Alerts.", "ADMIN")
CLOSED = NoticeKind(9272, "alert_closed", "info", "{actor} has closed alert {alert}.", "ADMIN")
