"""Several lists share these filters."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import partial
from typing import Any

import django_filters
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Q, QuerySet

from base.clock import midnight
from base.days import YEARS
from reference import store
from reference.kind import RecordKind
from webgui.common.fields import DayField, Select, WholeNumberField

MAX_SEARCH_CHARACTERS = 100
ANY_YEAR = [MinValueValidator(date(YEARS[0], 1, 1)), MaxValueValidator(date(YEARS[-1], 12, 31))]


def keys_of(kind: RecordKind[Any]) -> list[tuple[str, str]]:
    return [(key, key) for key in store.in_state(kind, None).order_by(kind.key).values_list(kind.key, flat=True)]


class Filters(django_filters.FilterSet):  # type: ignore[misc]
    """`private` names the filters that would show a trader other members' codes."""

    private: tuple[str, ...] = ()


class Choice(django_filters.CharFilter):  # type: ignore[misc]
    """This drop-down accepts any value, so that a link to a deleted record's orders still works."""

    def __init__(
        self, label: str, choices: Callable[[], Iterable[tuple[str, str]]], any_: str = "All", **more: Any
    ) -> None:
        def offered() -> list[tuple[str, str]]:
            return [("", any_), *choices()]

        widget = Select(choices=offered)  # type: ignore[arg-type]
        super().__init__(label=label, widget=widget, max_length=MAX_SEARCH_CHARACTERS, **more)


class Day(django_filters.Filter):  # type: ignore[misc]
    field_class = DayField


class WholeNumber(django_filters.Filter):  # type: ignore[misc]
    field_class = WholeNumberField


def one_of(label: str, values: Iterable[str], **more: Any) -> Choice:
    return Choice(label, lambda: [(value, value.capitalize()) for value in values], **more)


def record(kind: RecordKind[Any], **more: Any) -> Choice:
    return Choice(kind.label.capitalize(), lambda: keys_of(kind), **more)


def text(label: str, **more: Any) -> django_filters.CharFilter:
    return django_filters.CharFilter(label=label, max_length=MAX_SEARCH_CHARACTERS, **more)


def search(*columns: str) -> django_filters.CharFilter:
    def containing(rows: QuerySet[Any], _: str, wanted: str) -> QuerySet[Any]:
        return rows.filter(Q(*((f"{column}__icontains", wanted) for column in columns), _connector=Q.OR))

    return text("Search", method=containing, widget=forms.SearchInput)


def days(label: str, column: str, *, by_id: bool = False) -> tuple[Day, Day]:
    """Give the filters for a first and a last day at the exchange, both included. `label` is that of the first.

    `by_id` is for a table whose ids rise with that column. A day then becomes a bound on the id, by which the
    list is paged, so that nothing is scanned or sorted.
    """

    def bounded(rows: QuerySet[Any], _: str, wanted: date, *, is_last: bool = False) -> QuerySet[Any]:
        within = {f"{column}__{'lt' if is_last else 'gte'}": midnight(wanted + timedelta(days=is_last))}
        if not by_id:
            return rows.filter(**within)
        ids = rows.model.objects.filter(**within).order_by(column, "id").values_list("id", flat=True)
        bound = ids.last() if is_last else ids.first()
        return rows.none() if bound is None else rows.filter(**{"id__lte" if is_last else "id__gte": bound})

    first = Day(label=label, method=bounded, validators=ANY_YEAR)
    return first, Day(label="To", method=partial(bounded, is_last=True), validators=ANY_YEAR)
