"""Chromium, in which a console error, a request to another site or a stray dialog fails the test."""

from contextlib import contextmanager

from django.db import connections
from playwright.sync_api import expect, sync_playwright

from tests.support.live import PATIENCE_SECONDS
from tests.support.outside import chromium


@contextmanager
def windows(url, monkeypatch):
    """Gives a function that opens a page with cookies of its own."""
    path, complaints = chromium(), []
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")  # Playwright keeps an event loop in this thread.
    expect.set_options(timeout=PATIENCE_SECONDS * 1_000)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as browser:

        def window(width=1440, height=900, *, expected_errors=()):
            def note(line):
                if line.type == "error" and not any(text in line.text for text in expected_errors):
                    complaints.append(line.text)

            page = browser.new_page(base_url=url, viewport={"width": width, "height": height})
            page.on("pageerror", complaints.append)
            page.on("console", note)
            page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else complaints.append(dialog))
            page.on("request", lambda r: r.url.startswith((url, "data:")) or complaints.append(r.url))
            return page

        yield window
        connections.close_all()  # Those opened under Playwright's loop are not the ones that Django closes.
    assert complaints == [], complaints  # Pytest does not explain the asserts of this module.


def log_in(page, email, password):
    page.fill("#email", email)
    page.fill("#password", password)
    page.click("text=Log in")
