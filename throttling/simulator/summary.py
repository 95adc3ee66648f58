"""This module words a simulation's outcome for the `simulate_throttling` command."""

from throttling.simulator import log_file, simulator
from throttling.simulator.simulation import Simulation

MAX_SHOWN = 50


def summary(simulation: Simulation, log: log_file.Log) -> list[str]:
    time = simulator.seconds_text if log.in_seconds else simulator.utc_text
    changes = [
        f"{time(c.at)}  {c.status.name}" + ("" if c.until is None else f" until {time(c.until)}")
        for c in simulation.changes[:MAX_SHOWN]
    ]
    refused = [
        f"{time(r.at)}  line {log.lines[r.position]}, release {'postponed to' if r.postpones else 'at'} {time(r.until)}"
        for r in simulation.refused[:MAX_SHOWN]
    ]
    return [
        f"Messages: {len(log.arrivals):,}",
        f"Peak load: {simulation.peak_load:,}",
        *_section("Status changes", changes, len(simulation.changes)),
        *_section("Refused messages", refused, len(simulation.refused)),
        *(f"{label}: {value}" for label, value in simulator.advice(simulation)),
    ]


def _section(title: str, lines: list[str], count: int) -> list[str]:
    more = [f"and {count - len(lines):,} more, which --json lists"] if count > len(lines) else []
    return [f"{title}: {count:,}", *(f"  {line}" for line in lines + more)]
