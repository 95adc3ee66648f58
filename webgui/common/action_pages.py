"""A view declares its form or confirmation with these classes, which bring the rest of the page's behaviour.

Both check for a stale record, run the action in a turn, and then either show its refusal or report it and redirect.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from base.errors import Refusal
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Directory
from members.roles import Right
from webgui.common.cells import Button
from webgui.common.forms import REVISION, ActionForm, Consequences, ShownRecord

T = TypeVar("T")

Text = str | Callable[[T], str]
"""A message or an address is either fixed or made from the action's result."""


@dataclass(frozen=True)
class OwnTurn(Generic[T]):
    """This marks an action that takes its turn itself. It must also check for a stale record itself."""

    run: Callable[[], T]


@dataclass
class ActionPage:
    request: PageRequest
    title: str
    crumbs: Sequence[tuple[str, str]]
    _: KW_ONLY
    back: str = ""
    """Cancel leads to this address. The default is the last breadcrumb."""
    form: ActionForm = field(init=False)

    def __post_init__(self) -> None:
        self.back = self.back or self.crumbs[-1][1]

    def respond(
        self,
        action: Callable[[Turn], T] | OwnTurn[T],
        done: Text[T],
        *,
        then: Text[T] = "",
        another: Text[T] = "",
        foresee: Callable[[Turn], Consequences | None] = lambda turn: None,
        **context: object,
    ) -> HttpResponse:
        """Run the action if the form was sent, or else show the page. The action must not return None.

        `done` is the message of success. The user then goes to `then`, which by default is `back`, or to `another`
        if there is one and "Save and add another" was pressed. `ActionForm.submit` explains `foresee`.
        """
        form = self.form
        result = form.attempt(action.run) if isinstance(action, OwnTurn) else form.submit(action, foresee=foresee)
        if result is None:
            return self.show(offers_another=bool(another), **context)
        if message := done(result) if callable(done) else done:
            self.report(message)
        to = another if another and "another" in self.request.POST else then or self.back
        return redirect(to(result) if callable(to) else to)

    def report(self, message: str) -> None:
        messages.success(self.request, message)

    def show(self, **context: object) -> HttpResponse:
        raise NotImplementedError


@dataclass
class FormPage(ActionPage):
    form: ActionForm = field()
    _: KW_ONLY
    record: ShownRecord[Any] | None = None
    """The form changes this record. A form that creates one has none."""
    verb: str = "Save"
    right_to_save: Right | None = None
    """A caller who may open the page but lacks this right sees the form read-only."""
    template: str = "common/form.html"
    warnings: list[tuple[str, Button | None]] = field(default_factory=list)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.record:
            self.form.guard(self.record)
        if self.right_to_save and self.request.method == "POST":
            self.request.references[Directory].require(self.request.caller, self.right_to_save)
        if self.is_read_only:
            for control in self.form.fields.values():
                control.disabled = True

    @property
    def is_read_only(self) -> bool:
        return self.right_to_save is not None and not self.request.caller.may(self.right_to_save)

    def warn(self, text: str, button: Button | None = None) -> None:
        """Show a warning above the form's fields."""
        self.warnings.append((text, button))

    def show(self, **context: object) -> HttpResponse:
        names = ("form", "title", "crumbs", "back", "verb", "warnings", "is_read_only")
        return render(self.request, self.template, {name: getattr(self, name) for name in names} | context)


class ConfirmationForm(ActionForm):
    def __init__(self, request: HttpRequest, *, record: ShownRecord[Any] | None) -> None:
        """`record` is what the change alters or deletes. It is None only if no newer change could be undone."""
        super().__init__(request.POST if request.method == "POST" else None)
        if record:
            self.guard(record)


@dataclass
class ConfirmationPage(ActionPage):
    Form: ClassVar[type[ConfirmationForm]] = ConfirmationForm

    verb: str
    consequences: Callable[[], Sequence[str]]
    """This function says what the action would do now, or raises the refusal that it would meet."""
    _: KW_ONLY
    record: ShownRecord[Any] | None
    """The action alters or deletes this record. It is None only if the action could undo no newer change."""
    style: str = "btn-danger"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.form = self.Form(self.request, record=self.record)

    def show(self, **context: object) -> HttpResponse:
        form = self.form
        refusal, consequences = form.refusal, []
        try:
            consequences = list(self.consequences())
        except Refusal as obstacle:
            refusal = obstacle
        # After a refusal the page shows the present state, so pressing again is an informed choice.
        context |= {"consequences": consequences, "revision": form.initial.get(REVISION)}
        context |= {"refusal": refusal and form.in_labels(refusal), "form": form, "title": self.title}
        context |= {"crumbs": self.crumbs, "verb": Button(self.verb, self.back, self.style)}
        return render(self.request, "common/confirm.html", context)
