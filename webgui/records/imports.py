"""The import page of a kind of record."""

from collections.abc import Iterator
from functools import partial

from django.http import HttpRequest, HttpResponse

from base.services import service
from journal.journal import Journal
from members.directory import Caller
from reference import files
from trading.order import ACTIVE
from trading.queries import count_in_currency, count_open
from webgui import imports
from webgui.cells import counted
from webgui.records.screens import Screen


def import_page(request: HttpRequest, caller: Caller, *, screen: Screen) -> HttpResponse:
    def preview(content: bytes) -> imports.Preview:
        plan = files.preview(journal, kind, content, actor=caller)
        apply = partial(files.apply, journal, plan, confirm=True)  # The preview warns of it.
        return imports.Preview(plan.outcome, plan.digest, apply, [*_consequences(plan)])

    journal, kind = service(Journal), screen.kind
    columns = [(column, screen.label(column.name), _hint(screen, column.name)) for column in files.columns(kind)]
    return imports.import_page(
        request, screen, columns=columns, template=partial(files.export, kind, []), preview=preview
    )


def _consequences(plan: files.Plan) -> Iterator[str]:
    if (hibernated := _hibernated(plan)) is not None:
        yield f"This hibernates {counted(hibernated, 'active order')}."
    if at_risk := _at_risk(plan):
        yield f"Switching a cash check may breach members, and hibernate up to {counted(at_risk, 'active order')}."


def _hibernated(plan: files.Plan) -> int | None:
    """How many orders the file's suspensions and deactivations touch, if it has any."""
    stopped = [c.new for c in plan.changes if c.old and c.old.state == "active" != c.new.state]
    return sum(count_open(**plan.kind.orders(record), state=ACTIVE) for record in stopped) if stopped else None


def _at_risk(plan: files.Plan) -> int:
    """How many orders a breach could touch, if the file switches a product's cash check."""
    switched = {c.new.currency for c in plan.changes if c.old and "cash_limit_enabled" in c.values[1]}
    return sum(map(count_in_currency, switched))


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
        return f"A row with a new one creates a {kind.label}; any other changes it"
    if name == "cash_limit_enabled":
        return "true or false"
    choices = getattr(kind.model._meta.get_field(name), "flatchoices", ())
    return ", ".join(str(value) for value, _ in choices if value != kind.final_state)
