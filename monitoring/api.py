from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.services import service
from members.access import Endpoint
from members.roles import Right
from monitoring.health import System
from monitoring.monitor import Monitor


class SystemState(Endpoint):
    rights = {"GET": Right.SUPERVISE}

    @describe("get_system", "Which parts of the exchange are missing or late", tag="System", answers={200: System})
    def get(self, request: Request) -> Response:
        return Response(service(Monitor).system())
