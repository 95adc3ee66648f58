from base.services import service
from members.endpoints import Describer, Endpoint
from members.roles import Right
from operations.monitoring.health import System
from operations.monitoring.monitor import Monitor

describe = Describer("System")


class SystemState(Endpoint):
    @describe("get_system", "Which parts of the exchange are missing or late", Right.SUPERVISE)
    def get(self) -> System:
        return service(Monitor).system()
