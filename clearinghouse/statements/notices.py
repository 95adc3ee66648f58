"""These notices tell a member of its statements and its fees."""

from messages.notices import NoticeKind

ISSUED = NoticeKind(
    9250, "statement_issued", "info", "The statements of {member} for {month} are ready under Statements.", "MEMBER"
)
FEE_CHANGED = NoticeKind(9251, "fee_changed", "info", "The {fee} {change}.", "PUBLIC MEMBER")
