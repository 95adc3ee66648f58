"""The viewer's page. It settles what to subscribe to, and `static/stream.js` reads that from `/stream`."""

from datetime import datetime, timedelta

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.clock import to_ns
from base.services import service
from journal.journal import Journal
from markets import topics
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.roles import Right
from stream import history
from stream.subjects import Grants
from stream.wire import Wish
from webgui.forms import choice
from webgui.stream import parts

STARTS = [("live", "Live"), ("hour", "Last hour"), ("seq", "A sequence number")]


class ViewerForm(forms.Form):
    subject = forms.ChoiceField(label="Subject", error_messages={"invalid_choice": "You may read no such subject."})
    start = choice("Start", STARTS, required=False)
    seq = forms.IntegerField(
        label="Sequence number", required=False, min_value=1, max_value=2**63 - 1, widget=forms.TextInput
    )

    def clean_seq(self) -> int | None:
        seq: int | None = self.cleaned_data["seq"]
        if seq is None and self.cleaned_data.get("start") == "seq":
            raise forms.ValidationError("Give the first number to show.")
        return seq


def _readable(caller: Caller) -> list[tuple[str, list[tuple[str, str]]]]:
    references, groups = service(Journal).references, []
    for commodity in topics.COMMODITIES:
        for label, names in parts.by_content(references[Listing], commodity).items():
            if allowed := [(name, name) for name in names if references[Grants].allow(caller, name)]:
                groups.append((f"{commodity.capitalize()}: {label.lower()}", allowed))
    return groups


def _plan(caller: Caller, subject: str, start: str, seq: int | None, *, now: datetime) -> dict[str, object]:
    """Every start becomes a number, so that the script resumes with no gap even before its first message."""
    wishes = {"hour": Wish(subject, start_time=to_ns(now - timedelta(hours=1))), "seq": Wish(subject, seq or 0)}
    first, last = history.bounds(subject, wishes.get(start, Wish(subject)), now=now)
    plan: dict[str, object] = {"subject": subject, "first": first, "last": last, "asked": start == "seq" and seq}
    reference = topics.of_reference(subject.split("_")[1])
    if reference == subject:
        return plan
    if not service(Journal).references[Grants].allow(caller, reference):
        return plan | {"unreadable": reference}
    return plan | {"reference": reference, "reference_first": history.cycle_before(reference, subject, first)}


@page(Right.WATCH_STREAM)
def viewer_page(request: HttpRequest, caller: Caller) -> HttpResponse:
    asked, readable = request.GET.copy(), _readable(caller)
    if asked.get("start") != "seq":
        asked.pop("seq", None)  # Its field is hidden, and so would its error be.
    form, plan = ViewerForm(asked if "subject" in asked else None), None
    form.fields["subject"].choices = [("", "Choose…"), *readable]  # type: ignore[attr-defined]
    if form.is_valid():
        plan = _plan(caller, **form.cleaned_data, now=service(Journal).clock.now())
    endpoint = f"{'wss' if request.is_secure() else 'ws'}://{request.get_host()}/stream"
    context = {"form": form, "plan": plan, "has_subjects": bool(readable), "endpoint": endpoint}
    return render(request, "stream/viewer.html", context)
