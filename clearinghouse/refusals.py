"""Why the clearing house's file ends in ERROR, beside the rules that hold for any cash limit."""

from base.errors import Reason

TOO_LARGE = Reason(
    90320, "limit_file_too_large", 413, "The file is larger than the limit of {limit:,} bytes. Split it."
)
TOO_MANY_RECORDS = Reason(90321, "limit_file_too_long", 413, "The file has more than {limit:,} records. Split it.")
MALFORMED = Reason(90322, "malformed_xml", 400, "The file is not well-formed XML: {cause}.")
HAS_DOCTYPE = Reason(
    90323, "doctype_not_allowed", 400, "The file has a DOCTYPE, which can declare entities. Remove it."
)
AGAINST_SCHEMA = Reason(90324, "against_schema", 400, "{cause}.")
FILE_ID_REUSED = Reason(
    90325, "file_id_reused", 409, "File {number} had this id and other records, and was processed. Choose a new id."
)
REPEATED_ID = Reason(90326, "repeated_limit_id", 422, "This id is already on line {first}. Name each limit once.")
LIMIT_MOVED = Reason(
    90327, "limit_moved", 422, "This limit's {field} is {stored}, and cannot change. Delete it, and use a new id."
)
UNKNOWN_FILE = Reason(90328, "limit_file_not_found", 404, "There is no file {number} in the history.")
NOT_KEPT = Reason(90329, "original_not_kept", 404, "File {number} was too large to keep.")
