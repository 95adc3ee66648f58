"""Why a file, or a row of one, is refused."""

from base.errors import Faults, Reason

TOO_LARGE = Reason(90201, "file_too_large", 413, "The file is larger than the limit of {limit:,} bytes.")
TOO_MANY_ROWS = Reason(90202, "too_many_rows", 413, "The file has more than {limit:,} rows. Split it.")
TOO_MANY_CELLS = Reason(90202, "too_many_rows", 413, "The file has more than {limit:,} cells. Split it.")
UNPACKS_TOO_LARGE = Reason(
    90203,
    "workbook_too_large",
    413,
    "The workbook unpacks to more than {limit}. Copy the table into a new one, or save it as CSV.",
)
WORKBOOK_NEEDS_TOO_MUCH = Reason(
    90203,
    "workbook_too_large",
    413,
    "Reading the workbook takes more than {limit}. Copy the table into a new one, or save it as CSV.",
)
UNREADABLE = Reason(90204, "unreadable_file", 422, "The file {cause}. Save the table as CSV in UTF-8, or as .xlsx.")
NO_HEADER = Reason(90205, "no_header", 422, "The file has no header. Its first row must name the columns: {names}.")
MISSING_COLUMN = Reason(90206, "missing_column", 422, "The header lacks the column {name}. Add it.")
UNKNOWN_COLUMN = Reason(90207, "unknown_column", 422, "{name} is not a column of this file. Those are: {names}.")
REPEATED_COLUMN = Reason(90208, "repeated_column", 422, "The header has the column {name} more than once. Keep one.")
NO_ROWS = Reason(90209, "no_rows", 422, "The file has no rows below its header.")
SEVERAL_TABLES = Reason(90210, "several_tables", 422, "The sheets {first} and {second} both have the header. Keep one.")
BAD_ROW = Reason(90211, "invalid_row", 422, "This row {cause}.")
BAD_CELL = Reason(90212, "invalid_cell", 422, "{cause}.")
DUPLICATE_ROW = Reason(90213, "duplicate_row", 422, "This row is a duplicate of line {first}. Delete one of them.")
REPEATED_KEY = Reason(90214, "repeated_key", 422, "{value} is already on line {first}. Give each {name} one row.")


def unreadable(cause: str) -> Faults:
    return Faults([UNREADABLE.at(cause=cause)])
