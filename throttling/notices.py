"""What the administration of throttling announces."""

from messages.notices import NoticeKind

PASS_THROUGH_ON = NoticeKind(
    9040,
    "throttling_pass_through_on",
    "critical",
    "{actor} has switched throttling to pass-through: nothing is counted, refused or suspended.",
    "ADMIN",
)
PASS_THROUGH_OFF = NoticeKind(
    9041,
    "throttling_pass_through_off",
    "info",
    "{actor} has ended pass-through. Every member's count starts from zero.",
    "ADMIN",
)
