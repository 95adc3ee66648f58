from rest_framework.request import Request
from rest_framework.response import Response

from base.exclusive import one_at_a_time
from base.openapi import describe
from base.wire import parse
from members.access import Endpoint
from members.roles import Right
from throttling.simulation import simulate
from throttling.simulator import SimulationRequest, SimulationResult, arrivals_of, show


class Simulate(Endpoint):
    rights = {"POST": Right.READ_ORDERS}

    @describe(
        "simulate_throttling",
        "Play a log of messages against a rule; nothing is counted or stored",
        tag="Throttling",
        body=SimulationRequest,
        example={
            "rule": {"window": 10, "bucket": 1, "l1": 20, "l2": 40, "tolerance": 5, "cooldown": 5},
            "arrivals": [{"at": "2027-01-12T15:00:00.250Z", "omts": 40}, {"at": "2027-01-12T15:00:02Z", "omts": 1}],
        },
        answers={200: SimulationResult},
    )
    def post(self, request: Request) -> Response:
        with one_at_a_time(member=self.caller.member, user=self.caller.code):
            # Not `body`, whose limit is below that of a full log. The router has bounded it.
            sent = parse(request._request.read(), SimulationRequest)
            return Response(show(simulate(sent.rule.checked("rule."), arrivals_of(sent.arrivals))))
