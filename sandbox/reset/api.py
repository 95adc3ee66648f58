"""This REST view resets a sandbox."""

from base.current_request import step_aside
from base.services import service
from members.roles import Right
from sandbox.clock.api import SandboxClock, show_clock
from sandbox.endpoints import SandboxEndpoint, describe
from sandbox.reset.resetter import Resetter


class Reset(SandboxEndpoint):
    @describe("reset_sandbox", "Take a sandbox back to its first start's market and clock", Right.OPERATE)
    def post(self) -> SandboxClock:
        step_aside()  # Reads would otherwise give way to it, while it waits for them.
        service(Resetter).reset()
        return show_clock(self.journal)
