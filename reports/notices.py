"""What reporting announces."""

from messages.notices import NoticeKind

READY = NoticeKind(9042, "report_ready", "info", "The {title} of {day} is ready under Reports.", "PUBLIC MEMBER ADMIN")
REMADE = NoticeKind(
    9043,
    "report_remade",
    "info",
    "The {title} of {day} was made again. Version {version} is under Reports.",
    "PUBLIC MEMBER ADMIN",
)
