"""A file may write the name of a stored record in any letter case."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from base.sheets.reader import Row, Sheet
from base.sheets.refusals import REPEATED_KEY
from base.text import folded, quoted
from imports.rows import Column
from journal.memory import References


def respelled(columns: Sequence[Column], sheet: Sheet, references: References, *, key: str | None) -> Sheet:
    """Give the sheet with each name as it is stored. Two rows whose keys then agree are a fault."""
    spellings = {column.name: _unique(column.names(references)) for column in columns if column.names}
    if not spellings:
        return sheet

    def corrected(row: Row) -> Row:
        sent = ((name, row.cells[name]) for name in spellings if name in row.cells)
        return Row(row.line, row.cells | {name: spellings[name].get(folded(text), text) for name, text in sent})

    rows, faults, first_lines = list(map(corrected, sheet.rows)), [*sheet.faults], dict[str, int]()
    if key in spellings:
        for line, cells in rows:
            if cells[key] and (first := first_lines.setdefault(cells[key], line)) != line:
                faults.append(REPEATED_KEY.at(line, key, value=quoted(cells[key]), first=first, name=key))
    return replace(sheet, rows=rows, faults=faults, faulty_rows=list(map(corrected, sheet.faulty_rows)))


def _unique(names: Iterable[str]) -> dict[str, str]:
    """Index names by their folded form. Those that share one must be spelled exactly."""
    alike = defaultdict(set)
    for name in names:
        alike[folded(name)].add(name)
    return {form: same.pop() for form, same in alike.items() if len(same) == 1}
