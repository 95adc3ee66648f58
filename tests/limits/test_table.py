"""docs/limits.md has the code's figures and all of its limits, and each row has a test that goes past it."""

import ast
import re
import tomllib
from datetime import timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import get_args, get_type_hints

from auctions.files import blocks, linear
from base.sheets import reader, table
from base.units import ONE
from members.models import Member
from tests.limits.test_under_a_cap import SIZES

ROOT = Path(__file__).parents[2]
TABLE = tomllib.loads(Path(__file__).with_name("table.toml").read_text(encoding="utf-8"))
LINES = (ROOT / "docs/limits.md").read_text(encoding="utf-8").splitlines()
CELLS = [line[2:-2].split(" | ") for line in LINES if re.search(r"\| (server|real|lowered) \|$", line)]

BATCHES = """
    auctions.desk:MAX_PLANS auctions.results.actions:MAX_ATTEMPTS journal.broom:MAX_BATCHES journal.feed:MAX_BUFFERED
    journal.sequencer:MAX_PER_TURN journal.turn:MAX_WORK m7site.replay.pipeline:MAX_IN_FLIGHT
    reports.mail:MAX_REPORTS_PER_RUN reports.making:MAX_DAYS_PER_RUN stream.hub:MAX_RECENT stream.hub:MAX_PAUSE
    throttling.standings:MAX_ATTEMPTS trading.withdrawals:MAX_AT_ONCE members.admission:MAX_SESSIONS_KNOWN
    journal.preparing:MAX_ATTEMPTS trading.mass_activation:MAX_AT_ONCE
"""
"""Sizes of batches and buffers, and retries. The work goes on past them."""
SHOWN = """
    auctions.actions.orders:MAX_NAMED auctions.plan:MAX_CHOICES_NAMED auctions.results.process:MAX_VIOLATIONS_TOLD
    auctions.summaries:MAX_RUNS base.sheets.header:MAX_LISTED_COLUMNS base.sheets.refusals:MAX_ECHO
    base.wire:_MAX_ECHO clearinghouse.reader:MAX_CAUSE_CHARACTERS
    m7site.management.commands.replay:MAX_PROBLEMS_SHOWN m7site.management.commands.simulate_throttling:MAX_SHOWN
    m7site.management.commands.verify:MAX_SHOWN m7site.replay.epex.summary:MAX_REASONS_SHOWN
    m7site.replay.epex.summary:MAX_RANGES_SHOWN risk.actions.limit_changes:MAX_CHANGES_TOLD
    risk.ledger:MAX_MEMBERS_NAMED trading.files.contracts:MAX_CHOICES trading.telling:MAX_IDS_AUDITED
    webgui.auction_results.reasons:MAX_PERIODS_NAMED webgui.auction_setup.auctions:MAX_SESSIONS_SHOWN
    webgui.auctions.grids:MAX_OPTIONS webgui.auctions.orders:MAX_VALUE_COLUMNS webgui.auctions.overview:MAX_SESSIONS
    webgui.audit:MAX_VALUE_CHARACTERS webgui.cash.breaches:MAX_SHOWN webgui.cells:MAX_LINKS_IN_CELL
    webgui.clearing_house.files:MAX_NOTES_SHOWN webgui.dashboard:MAX_MEMBERS_SHOWN webgui.imports:MAX_CHANGES_SHOWN
    webgui.market.order_files:MAX_RECENT webgui.records.views:MAX_CHANGES_SHOWN webgui.screen.blotters:MAX_ORDERS
    webgui.screen.blotters:MAX_TRADES webgui.screen.blotters:MAX_OFFERS webgui.screen.boards:MAX_BLOCKS
    webgui.screen.depth:MAX_POINTS webgui.search:MAX_SHOWN webgui.stream.parts:MAX_SUBJECTS_IN_CELL
    webgui.throttling.chart:MAX_TICKS webgui.throttling.monitor:MAX_CHANGES_DRAWN
    webgui.throttling.monitor:MAX_CHANGES_LISTED webgui.throttling.simulator:MAX_ROWS_SHOWN
    webgui.throttling.simulator:MAX_NOTES monitoring.access_log:MAX_PATH_CHARACTERS faults.__main__:MAX_SHOWN
"""
"""How much of something a page, a message or a command's output shows."""
OTHERS = """
    monitoring.health:MAX_FEED_LAG_SECONDS throttling.gate:MAX_STANDSTILL_MS
    base.sheets.header:MAX_NAME_CHARACTERS base.sheets.reader:MAX_TITLE_CELLS
    base.sheets.workbook:MAX_FORMAT_CHARACTERS base.wire:MAX_ID logins.models:MAX_PASSWORD_AGE
    m7site.backup.archive:MAX_LINE_BYTES m7site.management.commands.clear_auction:MAX_SECONDS
    risk.limit_files:MAX_LABEL_CHARACTERS stream.tail:MAX_MESSAGE_BYTES trading.files.actions:MAX_ITEMS
    webgui.filters:MAX_SEARCH_CHARACTERS webgui.risk.parameters:MAX_SAMPLE webgui.risk.parameters:MAX_SAMPLE_MINUTES
    webgui.throttling.rule_editing:MAX_TICKED m7site.addresses:MAX_NAME_LENGTH
"""
"""Ranges of forms and of commands, thresholds, and what no valid input reaches."""

FIGURE = re.compile(r"(?<![\w.])(\d[\d,]*(?:\.\d+)?)(?: (KiB|MiB|MB|minutes|days))?")
UNITS = {"": 1, "KiB": 1024, "MiB": 1024**2, "MB": 10**6, "minutes": 60, "days": 86_400}
SCALES = {"MAX_CASH": ONE, "MAX_POSITION": ONE, "MAX_VOLUME": ONE, "MAX_PRICE": ONE, "MAX_PARAMETER": 100}
DERIVED = {
    "cells": reader.MAX_ROWS * table.MAX_COLUMNS,
    "curve_columns": len(linear.COLUMNS),
    "curve_characters": table.Width(len(linear.COLUMNS)).characters,
    "block_columns": len(blocks.COLUMNS),
    "name_characters": Member._meta.get_field("name").max_length,
}


def values_of(figure):
    module, name = figure.split(":")
    owner, _, field = name.partition(".")
    value = DERIVED[name] if module == "derived" else resolve_name(f"{module}:{owner}")
    if field:
        value = get_type_hints(value, include_extras=True)[field] if isinstance(value, type) else getattr(value, field)
    if get_args(value):
        meta = get_args(value)[1]
        return [meta.max_length or meta.le]
    if isinstance(value, timedelta):
        return [value.total_seconds()]
    return list(value.values()) if isinstance(value, dict) else [Decimal(value) / SCALES.get(name, 1)]


@cache
def functions_in(module):
    folder, _, name = module.rpartition("/")
    text = (ROOT / "tests" / folder / f"test_{name}.py").read_text(encoding="utf-8")
    return {node.name: node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef)}


def source_of(test):
    module, name = test.split(":")
    return ast.unparse(functions_in(module)[f"test_{name}"])


def test_each_figure_is_the_codes():
    written = {
        what: [Decimal(number.replace(",", "")) * UNITS[unit] for number, unit in FIGURE.findall(limit)]
        for what, limit, *_ in CELLS
    }

    assert written == {what: [v for f in row.get("figures", ()) for v in values_of(f)] for what, row in TABLE.items()}


def test_each_row_is_tested_in_the_way_that_it_says():
    for what, *_, way in CELLS:
        tests, bodies, figures = (TABLE[what].get(key, []) for key in ("tests", "bodies", "figures"))
        source = "".join(map(source_of, tests))
        lowered = ["monkeypatch.setattr" in source and f"{figure.split(':')[1]}'" in source for figure in figures]

        assert tests or bodies, what
        assert set(bodies) <= SIZES.keys(), what
        assert (way == "server") == all(test.startswith("limits/under_a_cap:") for test in tests), what
        assert all(lowered) if way == "lowered" else not any(lowered), what


def test_each_bound_in_the_code_is_in_the_table_or_is_known_to_be_no_limit():
    apps = {init.parent for init in ROOT.glob("*/__init__.py")} - {
        ROOT / n for n in ("tests", "benchmarks", "examples")
    }
    found = {
        f"{'.'.join(path.relative_to(ROOT).with_suffix('').parts)}:{name}"
        for app in apps
        for path in app.rglob("*.py")
        for name in re.findall(r"^(_?MAX_\w+)(?:: [^=]+)? = (?!Reason)", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    listed = {figure for row in TABLE.values() for figure in row.get("figures", ())}
    unlisted = set(f"{BATCHES} {SHOWN} {OTHERS}".split())

    assert found - listed == unlisted, "Add a limit to docs/limits.md and table.toml, and any other to this file."
