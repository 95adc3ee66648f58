"""The rig's clock. Background processes unpickle it, so this module imports little."""

from datetime import UTC

from base.clock import Clock, to_ms


class StillClock(Clock):
    def __init__(self, at):
        self.at = at
        super().__init__()

    @property
    def stands_at(self):
        """To the sandbox's driver this clock seems to run at real speed, and an advance moves it."""

    @stands_at.setter
    def stands_at(self, instant):
        self.at = instant or self.at

    def now(self, real_time=None):
        return self.at.astimezone(UTC)

    def now_ms(self):
        return to_ms(self.at)
