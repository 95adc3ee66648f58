from itertools import cycle

from tools.benchmarks.stalls.loads import mass_actions


class MassDeletion(mass_actions.MassActions):
    """The member hibernates and then deletes 20,000 orders."""

    actions = cycle(("hibernate", "delete"))
    resting = 20_000
