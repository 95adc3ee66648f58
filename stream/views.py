"""The routes beside the socket: its login, and the schemas to download."""

from typing import Annotated

import msgspec
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from base.errors import WRONG_METHOD, Refusal
from base.rest import refusal_response
from base.transfers import attachment
from base.wire import WITHOUT_NUL, encode, parse
from stream import credentials, refusals, wire

Typed = Annotated[str, msgspec.Meta(max_length=1_000, pattern=WITHOUT_NUL)]


class Login(msgspec.Struct):
    username: Typed
    password: Typed


@csrf_exempt
def login(request: HttpRequest) -> HttpResponse:
    if request.method == "GET":
        return redirect("login")  # Someone has left the page's slash out.
    try:
        if request.method != "POST":
            raise WRONG_METHOD()
        sent = parse(request.body, Login)
        token = credentials.log_in(request, sent.username, sent.password)
    except Refusal as refusal:
        return refusal_response(refusal)
    answer = {"AccessToken": token, "ExpiresIn": credentials.TOKEN_SECONDS, "TokenType": "Bearer"}
    return HttpResponse(encode(answer), "application/json", headers={"Cache-Control": "no-store"})


@csrf_exempt
def no_upgrade(request: HttpRequest) -> HttpResponse:
    return refusal_response(refusals.NEEDS_UPGRADE())


@require_safe
def schema(request: HttpRequest, name: str) -> HttpResponse:
    if (file := f"{name}.proto") not in wire.FILES:
        raise Http404
    return attachment(file, (wire.SCHEMAS / file).read_bytes(), "text/plain; charset=utf-8")
