"""The sandbox's REST views do not exist on a real exchange."""

from typing import Any

from rest_framework.request import Request

from base.errors import NO_SUCH_ROUTE
from base.services import service
from journal.journal import Journal
from members.endpoints import Describer, Endpoint
from sandbox.setup import SandboxSetup

describe = Describer("Sandbox")


class SandboxEndpoint(Endpoint):
    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        if not service(Journal).references[SandboxSetup].is_sandbox:
            raise NO_SUCH_ROUTE()
        super().initial(request, *args, **kwargs)
