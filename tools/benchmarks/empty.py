"""The same web server with no exchange behind it: an empty DRF view, and a socket that answers at once."""

import json
import os
import socket
from pathlib import Path
from typing import Any

import django
import uvicorn
from django.conf import settings
from django.core.asgi import get_asgi_application
from django.http import HttpResponse
from django.urls import path

from base.asgi import Receive, Scope, Send

USUAL_MIDDLEWARE = [  # What `startproject` writes.
    "django.middleware.security.SecurityMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
urlpatterns: list[Any] = []


def main() -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    settings.configure(
        SECRET_KEY="empty",
        ALLOWED_HOSTS=["127.0.0.1"],
        ROOT_URLCONF=__name__,
        MIDDLEWARE=USUAL_MIDDLEWARE,
        INSTALLED_APPS=[f"django.contrib.{name}" for name in ("auth", "contenttypes", "sessions", "messages")],
    )
    django.setup()
    from rest_framework.response import Response
    from rest_framework.views import APIView

    class Empty(APIView):
        def post(self, request: object) -> Response:
            return Response({}, 201)

    urlpatterns.extend([path("api/v1/orders/", Empty.as_view()), path("healthz", lambda _: HttpResponse())])
    site: Any = get_asgi_application()

    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await site(scope, receive, send)
            return
        await receive()
        await send({"type": "websocket.accept"})
        while (await receive())["type"] == "websocket.receive":
            await send({"type": "websocket.send", "text": '{"type":"reply","status":201}'})

    address = json.dumps({"url": f"http://127.0.0.1:{listener.getsockname()[1]}"})
    Path(os.environ["M7_DATA_DIR"], "server.json").write_text(address)
    uvicorn.Server(uvicorn.Config(application, lifespan="off", log_level="error")).run([listener])


if __name__ == "__main__":
    main()
