"""The filters that several lists share."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from typing import Any

import django_filters
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Q, QuerySet
from django.forms.utils import flatatt
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.clock import midnight
from base.days import YEARS
from reference import store
from reference.kind import Kind

MAX_SEARCH_CHARACTERS = 100


class Select(forms.Select):
    """Django's own renders a template for each option, which for 500 members takes longer than the list."""

    def use_required_attribute(self, initial: Any) -> bool:
        return False  # Django's own would query the choices a second time.

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        chosen = "" if value is None else str(value)
        options = ((key, " selected" if str(key) == chosen else "", label) for key, label in self.choices)
        return format_html(
            '<select name="{}"{}>{}</select>',
            name,
            flatatt(self.build_attrs(self.attrs, attrs)),
            format_html_join("", '<option value="{}"{}>{}</option>', options),
        )


def keys_of(kind: Kind[Any]) -> list[tuple[str, str]]:
    return [(key, key) for key in store.in_state(kind, None).order_by(kind.key).values_list(kind.key, flat=True)]


class Filters(django_filters.FilterSet):  # type: ignore[misc]
    """`private` names the filters that would show a trader other members' codes."""

    private: tuple[str, ...] = ()


class Choice(django_filters.CharFilter):  # type: ignore[misc]
    """A drop-down. Any value may be asked for, so that a link to a deleted record's orders still works."""

    def __init__(
        self, label: str, choices: Callable[[], Iterable[tuple[str, str]]], any_: str = "All", **more: Any
    ) -> None:
        def offered() -> list[tuple[str, str]]:
            return [("", any_), *choices()]

        widget = Select(choices=offered)  # type: ignore[arg-type]
        super().__init__(label=label, widget=widget, max_length=MAX_SEARCH_CHARACTERS, **more)


def one_of(label: str, values: Iterable[str], **more: Any) -> Choice:
    return Choice(label, lambda: [(value, value.capitalize()) for value in values], **more)


def record(kind: Kind[Any], **more: Any) -> Choice:
    return Choice(kind.label.capitalize(), lambda: keys_of(kind), **more)


def text(label: str, **more: Any) -> django_filters.CharFilter:
    return django_filters.CharFilter(label=label, max_length=MAX_SEARCH_CHARACTERS, **more)


def search(*columns: str) -> django_filters.CharFilter:
    def containing(rows: QuerySet[Any], _: str, wanted: str) -> QuerySet[Any]:
        return rows.filter(Q(*((f"{column}__icontains", wanted) for column in columns), _connector=Q.OR))

    return text("Search", method=containing, widget=forms.SearchInput)


def day(label: str, column: str, *, is_last: bool = False, by_id: bool = False) -> django_filters.DateFilter:
    """From or up to a day at the exchange, that day included.

    `by_id` is for a table whose ids rise with that column. The day then becomes a bound on the id, by which the
    list is paged, so that nothing is scanned or sorted.
    """

    def bounded(rows: QuerySet[Any], _: str, wanted: date) -> QuerySet[Any]:
        within = {f"{column}__{'lt' if is_last else 'gte'}": midnight(wanted + timedelta(days=is_last))}
        if not by_id:
            return rows.filter(**within)
        ids = rows.model.objects.filter(**within).order_by(column, "id").values_list("id", flat=True)
        bound = ids.last() if is_last else ids.first()
        return rows.none() if bound is None else rows.filter(**{"id__lte" if is_last else "id__gte": bound})

    years = [MinValueValidator(date(YEARS[0], 1, 1)), MaxValueValidator(date(YEARS[-1], 12, 31))]
    return django_filters.DateFilter(
        label=label, method=bounded, validators=years, widget=forms.DateInput({"type": "date"})
    )
