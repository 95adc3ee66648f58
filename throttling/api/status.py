import msgspec

from base.services import service
from base.wire import Label
from members.directory import Directory
from members.endpoints import Describer, Endpoint
from members.roles import Right
from throttling.gate.gate import Gate
from throttling.schemas import ThrottlingStatus

describe = Describer("Throttling")


class StatusQuery(msgspec.Struct):
    member: Label | None = None


class Status(Endpoint):
    @describe("get_throttling", "The member's status and load; an operator names the member", Right.READ_ORDERS)
    def get(self, query: StatusQuery) -> ThrottlingStatus:
        member = self.references[Directory].member_asked_for(self.caller, query.member)
        return service(Gate).status(member)
