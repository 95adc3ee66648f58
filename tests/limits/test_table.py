"""docs/limits.md has the code's figures and all of its limits."""

import re
import tomllib
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from pkgutil import resolve_name
from typing import get_args, get_type_hints

from auctions.files import blocks, linear
from base.sheets import reader, table
from base.units import ONE
from members.models import Member

ROOT = Path(__file__).parents[2]
TABLE = tomllib.loads(Path(__file__).with_name("table.toml").read_text(encoding="utf-8"))
LINES = (ROOT / "docs/limits.md").read_text(encoding="utf-8").splitlines()
CELLS = [
    line[2:-2].split(" | ") for line in LINES if line.startswith("| ") and not line.startswith(("| What |", "| --"))
]

BATCHES = """
    auctions.submission:MAX_PLANS auctions.results.actions:MAX_ATTEMPTS journal.batch_deleter:MAX_BATCHES
    journal.feed:MAX_BUFFERED journal.sequencer:MAX_PER_TURN journal.turn:MAX_WORK sandbox.replay.pipeline:MAX_IN_FLIGHT
    reports.mail:MAX_REPORTS_PER_RUN reports.making:MAX_DAYS_PER_RUN stream.hub:MAX_RECENT stream.hub:MAX_PAUSE
    throttling.gate.member_states:MAX_ATTEMPTS trading.engine.withdrawals:MAX_AT_ONCE
    members.admission:MAX_SESSIONS_KNOWN journal.preparing:MAX_ATTEMPTS trading.orders.mass_activation:MAX_AT_ONCE
    pmi.messages.books.deltas:MAX_DELTA_ENTRIES pmi.messages.capacity:MAX_NOTIFIED_PAIRS
"""
"""Sizes of batches and buffers, and retries. The work goes on past them."""
SHOWN = """
    auctions.actions.orders:MAX_NAMED auctions.results.process:MAX_VIOLATIONS_TOLD
    auctions.planning.places:MAX_CHOICES_NAMED auctions.planning.warnings:MAX_NAMED auctions.summaries:MAX_RUNS
    base.sheets.header:MAX_LISTED_COLUMNS base.text:MAX_ECHO base.wire:_MAX_ECHO
    clearinghouse.reader:MAX_CAUSE_CHARACTERS sandbox.replay.run:MAX_PROBLEMS_SHOWN
    throttling.simulator.summary:MAX_SHOWN m7site.management.commands.verify:MAX_SHOWN
    sandbox.replay.epex.summary:MAX_REASONS_SHOWN sandbox.replay.epex.summary:MAX_RANGES_SHOWN
    risk.actions.limit_changes:MAX_CHANGES_TOLD risk.ledger:MAX_MEMBERS_NAMED trading.files.contracts:MAX_CHOICES
    trading.notices.notifications:MAX_IDS_AUDITED webgui.auctions.results.reasons:MAX_PERIODS_NAMED
    webgui.auctions.setup.auctions:MAX_SESSIONS_SHOWN webgui.auctions.grids:MAX_OPTIONS
    webgui.auctions.orders:MAX_VALUE_COLUMNS webgui.auctions.overview:MAX_SESSIONS
    webgui.audit.values:MAX_VALUE_CHARACTERS webgui.risk.cash.breaches:MAX_SHOWN webgui.common.cells:MAX_LINKS_IN_CELL
    webgui.clearinghouse.files:MAX_NOTES_SHOWN webgui.dashboard:MAX_MEMBERS_SHOWN
    webgui.common.imports:MAX_CHANGES_SHOWN webgui.trading.order_files:MAX_RECENT
    webgui.reference.views:MAX_CHANGES_SHOWN webgui.trading.screen.blotters:MAX_ORDERS
    webgui.trading.screen.blotters:MAX_TRADES webgui.trading.screen.blotters:MAX_OFFERS
    webgui.trading.screen.boards:MAX_BLOCKS webgui.trading.screen.depth:MAX_POINTS webgui.search:MAX_SHOWN
    webgui.stream.parts:MAX_SUBJECTS_IN_CELL webgui.throttling.chart:MAX_TICKS
    webgui.throttling.monitor:MAX_CHANGES_DRAWN webgui.throttling.monitor:MAX_CHANGES_LISTED
    webgui.throttling.simulator:MAX_ROWS_SHOWN webgui.throttling.simulator:MAX_NOTES
    operations.monitoring.access_log:MAX_PATH_CHARACTERS tools.faults.__main__:MAX_SHOWN
    sandbox.scenarios.price_file:MAX_FAULTS_SHOWN
"""
"""How much of something a page, a message or a command's output shows."""
OTHERS = """
    operations.monitoring.health:MAX_FEED_LAG_SECONDS throttling.gate.gate:MAX_STANDSTILL_MS
    base.sheets.header:MAX_NAME_CHARACTERS base.sheets.reader:MAX_TITLE_CELLS base.wire:MAX_ID
    members.logins.models:MAX_PASSWORD_AGE operations.backup.archive:MAX_LINE_BYTES
    m7site.management.commands.clear_auction:MAX_SECONDS risk.limit_files:MAX_LABEL_CHARACTERS
    stream.tail:MAX_MESSAGE_BYTES trading.files.actions:MAX_ITEMS webgui.common.filters:MAX_SEARCH_CHARACTERS
    webgui.risk.parameters:MAX_SAMPLE webgui.risk.parameters:MAX_SAMPLE_MINUTES
    webgui.throttling.rule_editing:MAX_TICKED m7site.config.addresses:MAX_NAME_LENGTH
    sandbox.scenarios.tables:MAX_SEED sandbox.scenarios.tables:MAX_VOLATILITY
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
    "address_characters": Member._meta.get_field("address").max_length,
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


def test_each_figure_is_the_codes():
    written = {
        what: [Decimal(number.replace(",", "")) * UNITS[unit] for number, unit in FIGURE.findall(limit)]
        for what, limit, *_ in CELLS
    }

    assert written == {what: [v for f in row for v in values_of(f)] for what, row in TABLE.items()}


def test_each_bound_in_the_code_is_in_the_table_or_is_known_to_be_no_limit():
    apps = {init.parent for init in ROOT.glob("*/__init__.py")} - {ROOT / "tests"}
    found = {
        f"{'.'.join(path.relative_to(ROOT).with_suffix('').parts)}:{name}"
        for app in apps
        for path in app.rglob("*.py")
        if "benchmarks" not in path.parts
        for name in re.findall(r"^(_?MAX_\w+)(?:: [^=]+)? = (?!Reason)", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    listed = {figure for row in TABLE.values() for figure in row}
    unlisted = set(f"{BATCHES} {SHOWN} {OTHERS}".split())

    assert found - listed == unlisted, "Add a limit to docs/limits.md and table.toml, and any other to this file."
