"""The import page of a kind of record."""

from members.identity import codes
from reference import files
from webgui.common.imports import add_import
from webgui.reference.screens import Screen


def add_import_page(screen: Screen) -> None:
    kind = files.import_of(screen.kind)
    hints = {column.name: (screen.label(column.name), _hint(screen, column.name)) for column in kind.columns}
    add_import(f"{screen.name}/-/import/", screen, kind, hints, name=f"{screen.name}-import")


def _hint(screen: Screen, name: str) -> str:
    kind = screen.kind
    if link := kind.links.get(name):
        is_list = kind.model._meta.get_field(name).many_to_many
        return (
            f"{link.to.key.capitalize()}s of {link.to.label}s, with spaces between"
            if is_list
            else f"A {link.to.label}'s {link.to.key}"
        )
    if name == kind.key:
        return f"A row with a new one creates {kind.one}; any other changes it"
    if name in codes.FIELDS:
        return "A blank cell removes it; a file without the column keeps it"
    if name == "cash_limit_enabled":
        return "true or false"
    choices = getattr(kind.model._meta.get_field(name), "flatchoices", ())
    return ", ".join(str(value) for value, _ in choices if value != kind.final_state)
