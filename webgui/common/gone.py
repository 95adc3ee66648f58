"""When the record of an edit is gone, its form cannot be shown again. This page shows what was typed instead."""

import msgspec
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import Refusal
from webgui.common.forms import LABELS, REVISION


def answer(request: HttpRequest, refusal: Refusal) -> HttpResponse | None:
    """Give None for a request that is no such edit, or for a refusal that is about something else."""
    if refusal.status not in (404, 409, 422) or REVISION not in request.POST or not request.user.is_authenticated:
        return None
    try:
        labels = msgspec.json.decode(str(request.POST.get(LABELS, "{}")), type=dict[str, str])
    except msgspec.DecodeError:
        labels = {}
    typed = [(label, ", ".join(request.POST.getlist(name))) for name, label in labels.items()]
    context = {"why": refusal.message, "typed": [(label, "Yes" if text == "on" else text) for label, text in typed]}
    return render(request, "common/gone.html", context, status=refusal.status)
