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
        if row := Sandbox.objects.first():
            return cls(True, row.is_copy, msgspec.json.decode(row.scenario, type=Scenario))
        return cls(read_head().is_sandbox, False, Scenario())


def make_sandbox(turn: Turn, scenario: Scenario, *, is_copy: bool = False) -> None:
    turn.head.is_sandbox = True
    Sandbox(scenario=msgspec.json.encode(scenario).decode(), is_copy=is_copy).save()
    turn.reference_changed(SandboxSetup)
