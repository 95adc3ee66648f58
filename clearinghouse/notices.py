from messages.notices import Kind

FILE_REFUSED = Kind(
    9050,
    "limit_file_refused",
    "warning",
    "The clearing house's file {number}, from {actor}, ended in ERROR and changed no limit. {cause}",
    "ADMIN",
)
