"""A pytest plugin that fails a whole run unless its tests provoke every notice and refusal of the reference.

A refusal counts once its sentence is read, as for an answer or a page, so one that is made and dropped does not.
A notice counts once a turn writes it or, if it is a routine one, once a reader gets it. Tests that need Chromium or
start processes do not count, so that a machine without them, and one part of CI, reach the same verdict.
"""

import json
import shutil

import pytest

from base.errors import Reason, Refusal
from journal.turn import Turn
from messages.readers import Reader
from webgui.catalogue import entries

NEED_REDIS = {(9005, "throttling_not_shared"), (9006, "throttling_shared")}
TEST_KEY = "test"
"""Of a notice that a test makes up."""


class Provoked:
    def __init__(self, config):
        self._from_controller = getattr(config, "workerinput", None)
        if self._from_controller:
            self._is_enforced = self._from_controller["all_provoked"]
        else:
            self._is_enforced = config.getoption("all_provoked") or _is_whole_run(config)
        self._patch = pytest.MonkeyPatch()
        self._counts = False
        self._complaints = []
        self.refusals, self.notices = set(), set()

    def complaints(self):
        reasons, kinds = set(map(_entry, entries.refusals())), {(kind.id, kind.key) for kind in entries.notices()}
        excused = set() if shutil.which("redis-server") else NEED_REDIS
        made_up = {notice for notice in self.notices if notice[1] == TEST_KEY}
        return sorted(
            [f"No test provokes refusal {entry}" for entry in reasons - self.refusals]
            + [f"No test provokes notice {number} {key}" for number, key in kinds - self.notices - excused]
            + [f"The reference lacks refusal {entry}" for entry in self.refusals - reasons]
            + [f"The reference lacks notice {number} {key}" for number, key in self.notices - kinds - made_up]
        )

    def pytest_configure_node(self, node):
        node.workerinput["all_provoked"] = bool(self._is_enforced)

    def pytest_testnodedown(self, node, error):
        """Add up what each of the parallel workers has provoked."""
        if not error:
            refusals, notices = node.workeroutput["provoked"]
            self.refusals |= refusals
            self.notices |= notices

    def pytest_sessionstart(self):
        if self._is_enforced:
            self._listen()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        self._counts = not (item.get_closest_marker("browser") or item.get_closest_marker("processes"))
        return (yield)

    def pytest_sessionfinish(self, session):
        self._patch.undo()
        if self._from_controller:
            session.config.workeroutput["provoked"] = self.refusals, self.notices
        elif self._is_enforced and session.exitstatus == pytest.ExitCode.OK:
            self._complaints = self.complaints()
            if self._complaints:
                session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        if self._complaints:
            terminalreporter.section("FAILED: the catalogue", red=True)
            terminalreporter.line("\n".join(self._complaints))

    def _listen(self):
        at, finish, gets = Reason.at, Turn.finish, Reader.gets

        def note(found, entry):
            if self._counts:
                found.add(entry)

        def read_message(refusal):
            note(self.refusals, _entry(refusal.reason))
            return vars(refusal)["message"]

        def fault(reason, *place, **slots):
            note(self.refusals, _entry(reason))
            return at(reason, *place, **slots)

        def finishing(turn):
            for message in (json.loads(entry.data) for entry in turn.events if entry.type == "message"):
                note(self.notices, (message["id"], message["key"]))
            return finish(turn)

        def getting(reader, audience, message):
            if is_addressed := gets(reader, audience, message):
                note(self.notices, (message.id, message.key))
            return is_addressed

        message = property(read_message, lambda refusal, text: vars(refusal).update(message=text))
        self._patch.setattr(Refusal, "message", message, raising=False)
        self._patch.setattr(Refusal, "__str__", read_message)
        self._patch.setattr(Reason, "at", fault)
        self._patch.setattr(Turn, "finish", finishing)
        self._patch.setattr(Reader, "gets", getting)


def _entry(reason):
    return f"{reason.code} {reason.key} ({reason.status}): {reason.wording}"


def _is_whole_run(config):
    narrowing = ("keyword", "markexpr", "deselect", "ignore", "ignore_glob", "lf", "stepwise", "collectonly")
    narrowing += ("setuponly", "setupplan", "showfixtures", "show_fixtures_per_test")
    return config.args_source is config.ArgsSource.TESTPATHS and not any(config.getoption(n, None) for n in narrowing)
