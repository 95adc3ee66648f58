"""The reference of notices and refusals, and how it stands to DFS200."""

import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from messages.notices import FIRST_OWN_ID
from tests.webgui.support import first_cells, text_of
from webgui.catalogue import document, entries
from webgui.catalogue.areas import areas

ROOT = Path(__file__).parents[2]
FIRST_OWN_CODE = 90_000
WHOLE = ["session", "orders", "otc", "trades", "halts", "on-behalf", "calendar", "clearing-accounts", "settlement"]
WHOLE += ["capacity", "members", "products", "risk", "volume-limits"]
NOTICES = {(kind.id, kind.key, kind.scope) for kind in entries.notices()}
REFUSALS = {(reason.code, reason.key, None) for reason in entries.refusals()}


def fits(row, entry):
    return all(given in (None, ours) for given, ours in zip((row.number, row.key, row.scope), entry, strict=True))


@pytest.mark.parametrize("name", WHOLE)
def test_each_row_of_a_built_area_is_implemented_as_dfs200_has_it_or_has_a_reason(name):
    area = areas()[name]
    rows = [(row, NOTICES) for row in area.notices] + [(row, REFUSALS) for row in area.refusals]

    assert (area.built, bool(rows)) == ("whole", True)
    assert [row for row, ours in rows if any(fits(row, entry) for entry in ours) == bool(row.absent)] == []


@pytest.mark.parametrize(("kind", "ours"), [("notices", NOTICES), ("refusals", REFUSALS)])
def test_no_number_of_a_built_area_is_used_for_something_else(kind, ours):
    rows = defaultdict(list)
    for row in (row for name in WHOLE for row in getattr(areas()[name], kind)):
        rows[row.number].append(row)

    assert [entry for entry in ours if rows[entry[0]] and not any(fits(row, entry) for row in rows[entry[0]])] == []


@pytest.mark.parametrize(("ours", "first"), [(NOTICES, FIRST_OWN_ID), (REFUSALS, FIRST_OWN_CODE)])
def test_a_number_of_our_own_and_its_key_stand_for_each_other(ours, first):
    meanings = defaultdict(set)
    for number, key, _ in ours:
        if number >= first:
            meanings[number].add(key)
            meanings[key].add(number)

    assert {name: meant for name, meant in meanings.items() if len(meant) > 1} == {}


def test_every_audience_is_explained():
    assert {word.removesuffix("_PRODUCT") for *_, scope in NOTICES for word in scope.split()} < set(document.AUDIENCES)


def test_none_is_declared_where_the_reference_does_not_look():
    declaration = re.compile(r"\bReason\(|\bKind\(\s*\d|\bwording=")
    sources = [path for package in ROOT.glob("*/__init__.py") for path in package.parent.rglob("*.py")]
    declaring = {
        ".".join(p.relative_to(ROOT).with_suffix("").parts) for p in sources if declaration.search(p.read_text())
    }

    assert {module for module in declaring if not module.startswith("tests.")} - set(entries.modules()) == set()


def test_the_document_is_current():
    assert (ROOT / "docs/catalogue.md").read_text() == document.markdown(), "Run `make catalogue`."


def test_the_page_lists_them_all_and_finds_one(rig):
    browser = rig.browser("VENDOR01")

    assert first_cells(browser.get("/catalogue/")) == [row[0] for part in document.sections() for row in part.rows]
    assert "1125 invalid_price_modulo_tick_size 422 The price {price}" in text_of(
        browser.get("/catalogue/?q=TICK_size")
    )
    assert "bespoke Not built" in text_of(browser.get("/catalogue/?q=bespoke"))
    assert "Nothing matches" in text_of(browser.get("/catalogue/?q=<script>"))


@pytest.mark.processes
def test_a_run_whose_tests_pass_fails_for_what_they_did_not_provoke():
    one = "tests/markets/test_halts.py::test_an_area_halt_leaves_the_rest_of_a_shared_book_trading"
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "--all-provoked", one]

    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)

    assert (run.returncode, "1 passed" in run.stdout) == (1, True), run.stdout
    named = ["refusal 1008 ", "notice 101 ", "refusal 10020 ", "notice 91 "]
    assert [f"No test provokes {entry}" in run.stdout for entry in named] == [False, False, True, True]
