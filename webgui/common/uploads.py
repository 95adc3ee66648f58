"""Every page that takes a file first shows a preview, and then applies exactly what the preview showed.

The browser keeps the file, and sends it again with the preview's digest and key.
"""

from collections.abc import Callable
from uuid import uuid4

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import INVALID_FIELD, Faults, Refusal
from imports.refusals import STALE_PREVIEW

WORTH_A_RETRY = (429, 503, 504)


def receive(
    request: HttpRequest,
    template: str,
    *,
    preview: Callable[[], dict[str, object]],
    submit: Callable[[str, str], str],
    needs_key: bool = True,
    **context: object,
) -> HttpResponse:
    """`preview` gives a context with a `digest`. `submit` takes the key and that digest, and says where to go on.

    A file that changes nothing when it is sent twice needs no key.
    """
    digest, key = request.POST.get("digest", ""), request.headers.get("Idempotency-Key", "")
    try:
        if digest:
            if needs_key and not key:
                raise INVALID_FIELD(field="Idempotency-Key", cause="must be the one that came with the preview")
            try:
                return HttpResponse(headers={"HX-Redirect": submit(key, digest)})
            except Refusal as refusal:
                if refusal.reason is not STALE_PREVIEW:
                    raise
                context["is_stale"] = True
        context |= preview() | {"key": uuid4().hex}
    except Faults as faults:
        context |= {"faults": faults.errors, "count": faults.count}
    except Refusal as refusal:
        context["refusal"] = refusal
        if refusal.status in WORTH_A_RETRY:  # A retry keeps the key, in case the file was stored after all.
            context |= {"may_retry": True, "digest": digest, "key": key}
    return render(request, template, context)
