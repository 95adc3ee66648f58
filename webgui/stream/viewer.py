"""The viewer's page settles what to subscribe to, and `static/stream.js` reads that from `/stream`."""

from datetime import timedelta

from django import forms
from django.http import HttpResponse
from django.shortcuts import render

from base.clock import to_ns
from journal.memory import References
from markets import topics
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from stream import history
from stream.subjects import Grants
from stream.wire import Wish
from webgui.common.fields import WholeNumberField, choice
from webgui.common.routes import page_at
from webgui.stream import parts

STARTS = [("live", "Live"), ("hour", "Last hour"), ("seq", "A sequence number")]


class ViewerForm(forms.Form):
    subject = forms.ChoiceField(label="Subject", error_messages={"invalid_choice": "You may read no such subject."})
    start = choice("Start", STARTS, required=False)
    seq = WholeNumberField(
        label="Sequence number", required=False, min_value=1, max_value=2**63 - 1, widget=forms.TextInput
    )

    def clean_seq(self) -> int | None:
        seq: int | None = self.cleaned_data["seq"]
        if seq is None and self.cleaned_data.get("start") == "seq":
            raise forms.ValidationError("Give the first number to show.")
        return seq


def _readable(references: References, caller: Caller) -> list[tuple[str, list[tuple[str, str]]]]:
    groups = []
    for commodity in topics.COMMODITIES:
        for label, names in parts.by_content(references[Listing], commodity).items():
            if allowed := [(name, name) for name in names if references[Grants].allow(caller, name)]:
                groups.append((f"{commodity.capitalize()}: {label.lower()}", allowed))
    return groups


def _plan(request: PageRequest, subject: str, start: str, seq: int | None) -> dict[str, object]:
    """Every start becomes a number, so that the script resumes with no gap even before its first message."""
    wishes = {"hour": Wish(subject, start_time=to_ns(request.now - timedelta(hours=1))), "seq": Wish(subject, seq or 0)}
    first, last = history.bounds(subject, wishes.get(start, Wish(subject)), now=request.now)
    plan: dict[str, object] = {"subject": subject, "first": first, "last": last, "asked": start == "seq" and seq}
    reference = topics.of_reference(subject.split("_")[1])
    if reference == subject:
        return plan
    if not request.references[Grants].allow(request.caller, reference):
        return plan | {"unreadable": reference}
    return plan | {"reference": reference, "reference_first": history.cycle_before(reference, subject, first)}


@page_at("cloud-stream/viewer/", Right.WATCH_STREAM, name="stream-viewer", menu=("Cloud Stream", 30, "Viewer"))
def viewer_page(request: PageRequest, caller: Caller) -> HttpResponse:
    asked, readable = request.GET.copy(), _readable(request.references, caller)
    if asked.get("start") != "seq":
        asked.pop("seq", None)  # Its field is hidden, and so would its error be.
    form, plan = ViewerForm(asked if "subject" in asked else None), None
    form.fields["subject"].choices = [("", "Choose…"), *readable]  # type: ignore[attr-defined]
    if form.is_valid():
        plan = _plan(request, **form.cleaned_data)
    endpoint = f"{'wss' if request.is_secure() else 'ws'}://{request.get_host()}/stream"
    context = {"form": form, "plan": plan, "has_subjects": bool(readable), "endpoint": endpoint}
    return render(request, "stream/viewer.html", context)
