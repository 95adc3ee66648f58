"""This module says whether the exchange is a sandbox, and hides the sandbox's pages on any other."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps

from django.db import Error as DatabaseError
from django.http import Http404, HttpRequest, HttpResponse

from base.services import existing_service, service
from journal.journal import Journal
from sandbox.setup import SandboxSetup

View = Callable[[HttpRequest], HttpResponse]


def known_setup() -> SandboxSetup | None:
    """Give a sandbox's set-up from memory. An error page may have to do without a database."""
    with suppress(DatabaseError):
        if (journal := existing_service(Journal)) and (setup := journal.references[SandboxSetup]).is_sandbox:
            return setup
    return None


def in_a_sandbox(view: View) -> View:
    @wraps(view)
    def guarded(request: HttpRequest) -> HttpResponse:
        if not service(Journal).references[SandboxSetup].is_sandbox:
            raise Http404
        return view(request)

    return guarded
