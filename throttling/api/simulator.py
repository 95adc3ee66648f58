from base.exclusive import one_at_a_time
from base.wire import parse
from members.endpoints import Describer, Endpoint
from members.roles import Right
from throttling.simulator.simulation import simulate
from throttling.simulator.simulator import SimulationRequest, SimulationResult, arrivals_of, show

describe = Describer("Throttling")


class Simulate(Endpoint):
    @describe(
        "simulate_throttling",
        "Play a log of messages against a rule; nothing is counted or stored",
        Right.READ_ORDERS,
        body=SimulationRequest,
        example={
            "rule": {"window": 10, "bucket": 1, "l1": 20, "l2": 40, "tolerance": 5, "cooldown": 5},
            "arrivals": [{"at": "2027-01-12T15:00:00.250Z", "omts": 40}, {"at": "2027-01-12T15:00:02Z", "omts": 1}],
        },
    )
    def post(self) -> SimulationResult:
        with one_at_a_time(member=self.caller.member, user=self.caller.code):
            # The body is read here, as a full log is above the limit of `request.body`. The router has bounded it.
            sent = parse(self.request._request.read(), SimulationRequest)
            return show(simulate(sent.rule.checked("rule."), arrivals_of(sent.arrivals)))
