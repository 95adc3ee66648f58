"""A file that is saved again on disk after its preview, in Chromium."""

import os

from playwright.sync_api import expect

from tests.support.rig import OPERATOR, A


def save(path, text):
    """Chromium tells a changed file by its time, so that moves by a whole second."""
    was = path.stat().st_mtime if path.exists() else 0
    path.write_text(text)
    os.utime(path, (was + 1, was + 1))


def choose(page, path):
    with page.expect_file_chooser() as chooser:
        page.click("#file")
    chooser.value.set_files(path)


def test_what_was_previewed_is_imported_and_a_corrected_file_can_be_chosen_again(visit, rig, tmp_path):
    page, path = visit(OPERATOR, "/cash-limits/-/import/"), tmp_path / "limits.csv"
    save(path, "member,currency,amount\nTM001,EUR,2000000")
    choose(page, path)
    expect(page.locator("#warnings")).to_contain_text("2,000,000.00 EUR for TM001 does not apply")

    save(path, "member,currency,amount\nTM001,EUR,700")
    choose(page, path)
    expect(page.locator("#notes")).to_contain_text("goes from 1,000,000.00 EUR to 700.00 EUR at once")

    save(path, "member,currency,amount\nTM001,EUR,1")
    page.click("#confirm")

    expect(page.locator("body")).to_contain_text("Imported: 1 created")
    assert rig.cash(A)["initial"] == "700.00"


def test_the_simulator_still_plays_a_log_that_was_saved_again(visit, tmp_path):
    page, path = visit(A, "/throttling/simulator/"), tmp_path / "log.csv"
    save(path, "at\n1\n2")
    page.evaluate("addEventListener('change', ({ target }) => { target.dataset.taken = 'yes'; })")
    choose(page, path)
    expect(page.locator("#file")).to_have_attribute("data-taken", "yes")

    save(path, "at\n1\n2\n3")
    with page.expect_response("**/throttling/simulator/") as answer:
        page.click("#run-file")

    assert answer.value.status == 200
