"""The page before a dangerous change: what it will do, or why it cannot be done."""

from collections.abc import Callable, Sequence

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import Refusal
from webgui.cells import Button
from webgui.forms import ActionForm


class ConfirmationForm(ActionForm):
    revision = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def __init__(self, request: HttpRequest, *, revision: int | None = None) -> None:
        super().__init__(request.POST if request.method == "POST" else None, initial={"revision": revision})


def confirm(
    request: HttpRequest,
    form: ConfirmationForm,
    *,
    title: str,
    verb: Button,
    rehearse: Callable[[], Sequence[str]],
    **context: object,
) -> HttpResponse:
    """`rehearse` gives the consequences as they are now, or refuses. `verb.url` is the way back."""
    refusal, consequences = form.refusal, []
    try:
        consequences = list(rehearse())
    except Refusal as obstacle:
        refusal = obstacle
    # After a refusal the page shows the present state, so pressing again is an informed choice.
    context |= {"refusal": refusal, "consequences": consequences, "revision": form.initial["revision"]}
    return render(request, "webgui/confirm.html", context | {"form": form, "title": title, "verb": verb})
