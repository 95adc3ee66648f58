"""Every page's form builds on this module. A form only collects; the action decides, and a refusal marks a field."""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from django import forms

from base.errors import Refusal
from base.services import service
from base.text import counted
from base.units import Cash
from base.wire import convert
from journal import preparing
from journal.journal import Journal
from journal.turn import Turn
from members.revisions import fingerprint
from messages import refusals
from risk.ledger import WouldBreach, name_breaches
from risk.queries import Key
from trading.queries import count_active

T = TypeVar("T")

REVISION, LABELS = "revision", "labels"
"""`ActionForm.guard` adds two hidden fields with these names."""
WORD = re.compile(r"(?<![\w.-])[a-z][a-z0-9_]*(?:\.\w[\w-]*|\[\d+\])*(?![\w-])")
"""This matches a word of a refusal that may be a field's name, or a path such as `orders[0].area`."""


def breach_warning(breaches: dict[Key, Cash]) -> str:
    orders = counted(count_active(breaches), "active order")
    return f"This leaves {name_breaches(breaches)}, a breach that hibernates {orders}."


class ShownRecord(Generic[T]):
    """This holds the record that a page shows in order to change or delete it.

    `read` fetches it, once for the page and once more in the turn of the change. `revision` gives the record's
    revision number, or else whatever must not have changed; by default that is all of the record. `refusal` gives
    a page's own words for a record that has changed.
    """

    def __init__(
        self,
        title: str,
        read: Callable[[], T],
        revision: Callable[[T], object] = lambda record: record,
        *,
        refusal: Callable[[T], Refusal] | None = None,
    ) -> None:
        self._title, self._read, self._revision, self._refusal = title, read, revision, refusal
        self.value = read()
        self.revision = self._revision_of(self.value)

    def check(self, sent: str) -> None:
        stored = self._read()
        if sent != self._revision_of(stored):
            raise self._refusal(stored) if self._refusal else refusals.STALE_RECORD(record=self._title)

    def _revision_of(self, value: T) -> str:
        revision = self._revision(value)
        return str(revision) if isinstance(revision, int) else fingerprint(revision)


class Consequences(NamedTuple):
    """These are effects of a change that its form does not show. The user must agree to them first."""

    sentences: Sequence[str]
    gist: object
    """If this differs by the time the user agrees, the form asks again. It leaves out counts that trading moves."""


class _NotAgreed(Exception):
    """Raising this undoes the turn of a change whose consequences the user has not agreed to."""


class ActionForm(forms.Form):
    refusal: Refusal | None = None
    breach = ""
    """If the change would breach members' limits, this warning replaces the refusal and asks for agreement."""
    consequences: Consequences | None = None
    """The form asks the user to agree to these, if there are any."""
    shown_record: ShownRecord[Any] | None = None

    def guard(self, record: ShownRecord[Any]) -> None:
        """Make this the form of an existing record, which `submit` changes only if it is still as it was shown.

        Call it once the form has all its fields. Their labels go with the page, so that what was typed can be
        shown again even if the record is gone by then.
        """
        labels = {field.name: str(field.label) for field in self.visible_fields() if not field.field.disabled}
        self.shown_record = record
        for name, value in ((REVISION, record.revision), (LABELS, json.dumps(labels))):
            self.fields[name] = forms.CharField(widget=forms.HiddenInput, required=False)
            self.initial[name] = value

    def check_revision(self) -> None:
        """Refuse a form that was opened on another revision, or names none. Call this in the turn of the change."""
        if self.shown_record:
            self.shown_record.check(self.cleaned_data[REVISION])

    @property
    def confirms(self) -> bool:
        """Say whether the user agreed to a breach. The tick counts only for the values that were asked about."""
        return "breach" in self.data and self.data.get("asked_about", self.digest) == self.digest

    @property
    def digest(self) -> str:
        return fingerprint([str(field.data) for field in self])

    @property
    def consequences_digest(self) -> str:
        return fingerprint([self.digest, self.consequences and self.consequences.gist])

    @property
    def is_stale(self) -> bool:
        return self.refusal is not None and self.refusal.reason is refusals.STALE_RECORD

    def offer(self, name: str, choices: list[tuple[str, str]], *, blank: str | None = None) -> None:
        """Give a field its choices. A required field with a single choice starts with that one selected."""
        field: Any = self.fields[name]
        field.choices = choices if blank is None else [("", blank), *choices]
        if len(choices) == 1 and field.required and not self.initial.get(name):
            self.initial[name] = [choices[0][0]] if isinstance(field, forms.MultipleChoiceField) else choices[0][0]

    def values(self) -> dict[str, Any]:
        """Give what was typed into the editable fields, with None for a blank one."""
        return {
            name: None if value == "" else value
            for name, value in self.cleaned_data.items()
            if not self.fields[name].disabled and name not in (REVISION, LABELS)
        }

    def read(self, shape: type[T]) -> T:
        return convert(self.values(), shape)

    def submit(
        self, action: Callable[[Turn], T], *, foresee: Callable[[Turn], Consequences | None] = lambda turn: None
    ) -> T | None:
        """Run an action in a turn and return its result. If it is refused, return None; the form then says why.

        `foresee` runs before it, in the same turn. If that finds consequences, the form asks before it saves.
        """

        def checked(turn: Turn) -> T:
            self.check_revision()
            self.consequences = foresee(turn)
            done = action(turn)  # It runs before the question, so that nobody is asked about what would be refused.
            if self.consequences and not self._is_agreed():
                raise _NotAgreed
            return done

        return self.attempt(lambda: preparing.run(service(Journal), checked))

    def attempt(self, change: Callable[[], T]) -> T | None:
        """Make the change if the form is valid. Return None if it is not made, and keep the reason for the page."""
        if not self.is_valid():
            return None
        try:
            return change()
        except _NotAgreed:
            pass
        except WouldBreach as asked:
            self.breach = breach_warning(asked.breaches)
        except Refusal as refusal:
            self.refuse(refusal)
        return None

    def _is_agreed(self) -> bool:
        """A question that includes a breach has the breach's tick in place of its own."""
        is_ticked = "agreed" in self.data or "breach" in self.data
        return is_ticked and self.data.get("foreseen") == self.consequences_digest

    def refuse(self, refusal: Refusal) -> None:
        self.refusal, self.consequences = refusal, None
        for fault in (refusal, *refusal.further):
            name = self.field_named(fault.field or "")
            self.add_error(name, self.in_labels(fault))

    def field_named(self, path: str) -> str | None:
        """Find the visible field that an action calls by this name. `short.l1` is the field `short_l1`."""
        names = (path, path.replace(".", "_"), re.split(r"[.\[]", path)[0])
        return next((name for name in names if name in self.fields and not self[name].is_hidden), None)

    def in_labels(self, refusal: Refusal) -> str:
        """Word a refusal with the form's labels, and in plain words where it names a field that the form lacks."""
        own_words = set(WORD.findall(refusal.reason.wording))

        def label(found: re.Match[str]) -> str:
            word, is_first = found[0], found.start() == 0
            # A word such as "name" or "price" is only a field's name as the subject of the sentence.
            if word.isalpha() and not (is_first and word == refusal.field):
                return word
            if name := self.field_named(word):
                return self.quoted_label(name)
            if word != refusal.field and word not in own_words:
                return word  # This may be a name that a user gave to a record.
            plain = " ".join(re.findall(r"[A-Za-z][A-Za-z0-9-]*", word))
            return plain[0].upper() + plain[1:] if is_first else plain

        return WORD.sub(label, refusal.message)

    def quoted_label(self, name: str) -> str:
        return f'"{self[name].label}"'
