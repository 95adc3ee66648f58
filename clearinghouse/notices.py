from messages.notices import NoticeKind

FILE_REFUSED = NoticeKind(
    9050,
    "limit_file_refused",
    "warning",
    "The clearing house's file {number}, from {actor}, ended in ERROR and changed no limit. {cause}",
    "ADMIN",
)
