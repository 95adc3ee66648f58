"""Every process knows what its sandbox was started with, as reference data."""

from dataclasses import dataclass
from typing import Self

import msgspec

from journal.journal import read_head
from journal.turn import Turn
from sandbox.models import Sandbox
from sandbox.scenarios.scenario import Scenario


@dataclass(frozen=True)
class SandboxSetup:
    is_sandbox: bool
    is_copy: bool
    scenario: Scenario

    @classmethod
    def load(cls) -> Self:
        head, row = read_head(), Sandbox.objects.first()
        scenario = msgspec.json.decode(row.scenario, type=Scenario) if row else Scenario()
        return cls(head.is_sandbox or row is not None, head.is_copy, scenario)


def store_scenario(scenario: Scenario) -> None:
    Sandbox(scenario=msgspec.json.encode(scenario).decode()).save()


def make_sandbox(turn: Turn, scenario: Scenario) -> None:
    turn.head.is_sandbox = True
    store_scenario(scenario)
    turn.reference_changed(SandboxSetup)
