"""What operators are told about logins and mail."""

from messages.notices import NoticeKind

MAIL_FAILED = NoticeKind(
    9090,
    "mail_failed",
    "warning",
    "{mails} could not be sent; see Mails, under Login settings. The latest is the {purpose} for {user}: {cause}",
    "ADMIN",
)
