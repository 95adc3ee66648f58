"""The pages' forms are built from these fields. Those for numbers, days and times use the parsers that files use."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, time
from typing import Any, TypeVar

from django import forms
from django.forms.utils import flatatt
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.parsing import dates, numbers
from base.text import normalized
from base.wire import Amount

F = TypeVar("F", bound=forms.Field)
T = TypeVar("T")


class Select(forms.Select):
    """Django's own widget renders a template for each option, which for 500 members takes longer than the list."""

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


def _parsed(value: object, parse: Callable[[str], T]) -> T | None:
    """Read what was typed, or give None for a blank field."""
    text = normalized("" if value is None else str(value))
    try:
        return parse(text) if text else None
    except ValueError as error:
        raise forms.ValidationError(f"{error}.") from None


class LineField(forms.CharField):
    def to_python(self, value: object) -> str:
        return normalized(super().to_python(value) or "")


class AmountField(forms.CharField):
    """The value of this field is the number's text, with a decimal point."""

    def to_python(self, value: object) -> str:
        return _parsed(value, self._read) or ""

    @staticmethod
    def _read(text: str) -> str:
        plain = numbers.plain(numbers.typed_number(text))
        try:
            Amount(plain)
        except ValueError as error:
            raise ValueError(f"This {error}") from None
        return plain


class WholeNumberField(forms.IntegerField):
    """Django's own field would take 1.000 for 1."""

    def to_python(self, value: object) -> int | None:
        return _parsed(value, lambda text: int(numbers.number(text, whole=True)))


class DayField(forms.Field):
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")

    def to_python(self, value: object) -> date | None:
        return _parsed(value, dates.day)


class TimeField(forms.Field):
    widget = forms.TimeInput({"type": "time"}, "%H:%M")

    def to_python(self, value: object) -> time | None:
        return _parsed(value, dates.time_of_day)


class InstantField(forms.DateTimeField):
    """This field reads a time without an offset in the current time zone, and a day alone as its start."""

    widget = forms.TextInput({"placeholder": "2027-01-16 00:00", "autocomplete": "off"})

    def to_python(self, value: object) -> datetime | None:
        return _parsed(value, lambda text: dates.instant(text, timezone.get_current_timezone(), needs_time=False))


def under(heading: str, field: F) -> F:
    """Start a section of the form with this field."""
    field.heading = heading  # type: ignore[attr-defined]
    return field


def line(label: str, help_text: str = "", *, required: bool = True, **attrs: str) -> LineField:
    widget = forms.TextInput({"autocomplete": "off", **attrs})
    return LineField(label=label, help_text=help_text, required=required, widget=widget)


def amount(label: str, help_text: str = "", *, required: bool = True, **attrs: str) -> AmountField:
    widget = forms.TextInput({"autocomplete": "off", **attrs})
    return AmountField(label=label, help_text=help_text, required=required, widget=widget)


def checkbox(label: str, help_text: str = "", *, is_ticked: bool = False) -> forms.BooleanField:
    return forms.BooleanField(label=label, help_text=help_text, required=False, initial=is_ticked)


def instant(label: str, help_text: str = "") -> InstantField:
    return InstantField(label=label, help_text=help_text)


def choice(
    label: str, choices: Iterable[tuple[Any, str]] = (), help_text: str = "", *, required: bool = True
) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, help_text=help_text, required=required, widget=Select)


def several(label: str, help_text: str = "", *, required: bool = False) -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(
        label=label, help_text=help_text, required=required, widget=forms.CheckboxSelectMultiple
    )
