"""The rig's clock. Background processes unpickle it, so this module imports little."""

from datetime import UTC, timedelta

from base.clock import Clock, to_ms


class StillClock(Clock):
    def __init__(self, at):
        self.at, self._advanced = at, timedelta(0)
        super().__init__()

    @property
    def stands_at(self):
        """To the sandbox's driver this clock seems to run at real speed, and an advance moves it."""

    @stands_at.setter
    def stands_at(self, instant):
        if instant:
            self.at, self._advanced = instant, self._advanced + (instant - self.at)

    def now(self, real_time=None):
        return self.at.astimezone(UTC)

    def real_now(self, reading=None):
        """Real time passes when a test moves `at`, and not in an advance."""
        return self.now() - self._advanced

    def now_ms(self):
        return to_ms(self.at)
