"""This page runs the simulator. The browser keeps the file, so that another rule can be tried on it at once."""

from dataclasses import asdict, replace
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from base.clock import from_ms
from base.errors import Faults, Refusal
from base.exclusive import one_at_a_time
from base.services import service
from base.sheets import reader
from base.transfers import takes_upload
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference import kinds
from throttling.gate.gate import Gate
from throttling.rule import SECOND, Rule, Status
from throttling.rulebook import Rulebook
from throttling.simulator import log_file, simulator
from throttling.simulator.log_file import Log
from throttling.simulator.simulation import MAX_ARRIVALS, Simulation, buckets_of, load_steps, simulate, spread
from throttling.throttle import RULE_NAMES
from webgui.common.cells import address
from webgui.common.fields import WholeNumberField, choice
from webgui.common.filters import keys_of
from webgui.common.forms import ActionForm
from webgui.common.routes import page_at
from webgui.throttling.chart import Chart
from webgui.throttling.monitor import visible_member

MAX_ROWS_SHOWN = 200
MAX_NOTES = 6
EXAMPLE = Rule(window=10, bucket=1, l1=100, l2=200, tolerance=5, cooldown=5)


class StartForm(ActionForm):
    member = choice("Member", required=False)
    rule = choice("Start from its", [(name, f"{name.capitalize()} rule") for name in RULE_NAMES], required=False)


class RuleForm(ActionForm):
    window = WholeNumberField(label="Window (s)")
    bucket = WholeNumberField(label="Bucket (s)")
    l1 = WholeNumberField(label="L1 (OMTs)")
    l2 = WholeNumberField(label="L2 (OMTs)")
    tolerance = WholeNumberField(label="Tolerance (s)")
    cooldown = WholeNumberField(label="Cooldown (s)")

    def rule(self) -> Rule | None:
        if not self.is_valid():
            return None
        rule = Rule(**self.cleaned_data)
        if fault := rule.fault():
            self.add_error(fault[0], f"This {fault[1]}.")
        return None if fault else rule


@page_at(
    "throttling/simulator/",
    Right.READ_ORDERS,
    name="throttling-simulator",
    menu=("Participants", 40, "Throttling simulator"),
    wrapper=takes_upload,
)
def simulator_page(request: PageRequest, caller: Caller) -> HttpResponse:
    member = str(request.GET.get("member") or caller.member)
    if member:
        visible_member(caller, member)
    if request.method == "POST":
        with one_at_a_time(member=caller.member, user=caller.code):
            return render(request, "throttling/simulation.html", _run(request, member))
    rules = request.references[Rulebook].of(member)
    name = str(request.GET.get("rule") or min(rules, key=RULE_NAMES.index, default="short"))
    start = StartForm(initial={"member": member, "rule": name})
    if caller.member:
        del start.fields["member"]
    else:
        start.offer("member", [choice for choice in keys_of(kinds.MEMBERS) if caller.sees(choice[0])], blank="None")
    context = {
        "crumbs": [("Throttling", address("throttling"))],
        "start": start,
        "form": RuleForm(initial=asdict(rules.get(name, EXAMPLE))),
        "member": member,
        "is_example": name not in rules,
        "max_bytes": reader.MAX_BYTES,
        "max_rows": MAX_ARRIVALS,
    }
    return render(request, "throttling/simulator.html", context)


def chart_of(simulation: Simulation, *, in_seconds: bool) -> Chart:
    rule, arrivals, changes = simulation.rule, simulation.arrivals, simulation.changes
    bars, size = buckets_of(rule, arrivals), rule.bucket * SECOND
    end = max(arrivals[-1].at, changes[-1].at if changes else 0)
    chart = Chart(
        title="The log's load against L1 and L2, with the statuses and the refused messages",
        start=bars[0][0],
        end=end - end % size + size,
        bars=bars,
        bar_seconds=rule.bucket,
        loads=load_steps(rule, arrivals),
        rule=rule,
        lanes={"Status": [(change.at, change.status) for change in changes]},
        refused=[refused.at for refused in simulation.refused],
        in_seconds=in_seconds,
        plot_height=240,
    )
    notes = [(refused.at, "Postponed") for refused in simulation.refused if refused.postpones]
    notes += [
        (change.at, change.status.name.capitalize() if change.status else "Released")
        for change in changes
        if change.status or change.before is Status.RESTRICTED
    ]
    return replace(chart, notes=sorted(notes)) if len(notes) <= MAX_NOTES else chart


def _run(request: PageRequest, member: str) -> dict[str, Any]:
    form = RuleForm(request.POST)
    context: dict[str, Any] = {"form": form}
    if not (rule := form.rule()):
        return context
    try:
        if request.POST.get("source") == "recent" and member:
            log = Log(spread(service(Gate).recent_load(member)), [], in_seconds=False)
            if not log.arrivals:
                return context | {"problem": f"No load of {member} was counted in the last hour."}
        elif files := request.FILES.getlist("file"):
            log = log_file.read(files[0].read())
        else:
            return context | {"problem": "Choose a file with the log first."}
    except Faults as faults:
        return context | {"faults": faults}
    except Refusal as refusal:
        return context | {"problem": refusal.message}
    return context | _outcome(simulate(rule, log.arrivals), log)


def _outcome(simulation: Simulation, log: Log) -> dict[str, Any]:
    time = simulator.seconds_text if log.in_seconds else _local_text
    return {
        "simulation": simulation,
        "has_lines": bool(log.lines),
        "advice": simulator.advice(simulation),
        "chart": chart_of(simulation, in_seconds=log.in_seconds).svg(),
        "changes": [
            (time(change.at), change.status.name, "" if change.until is None else time(change.until))
            for change in simulation.changes[:MAX_ROWS_SHOWN]
        ],
        "refused": [
            (refused, log.lines and log.lines[refused.position], time(refused.at), time(refused.until))
            for refused in simulation.refused[:MAX_ROWS_SHOWN]
        ],
    }


def _local_text(ms: int) -> str:
    local = timezone.localtime(from_ms(ms))
    return f"{local:%Y-%m-%d %H:%M:%S}.{ms % SECOND:03} {local:%Z}"
