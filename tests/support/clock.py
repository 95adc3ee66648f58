"""The rig's clock. Background processes unpickle it, so this module imports little."""

from datetime import UTC

from base.clock import Clock, to_ms


class StillClock(Clock):
    def __init__(self, at):
        super().__init__()
        self.at = at

    def now(self, real_time=None):
        return self.at.astimezone(UTC)

    def now_ms(self):
        return to_ms(self.at)
