"""Chromium, in which a console error, a request to another site or a stray dialog fails the test."""

import asyncio
from contextlib import contextmanager

import httpx
from django.db import connections
from playwright.sync_api import expect, sync_playwright

from tests.support.live import PATIENCE_SECONDS
from tests.support.outside import chromium
from tools.benchmarks.support.running import NO_AUTHORITIES


class SharedChromium:
    """One browser for all tests, started by the first that needs it."""

    def __init__(self):
        self._playwright = self._browser = self._loop = None

    @contextmanager
    def borrowed(self):
        path = chromium()
        with self._in_playwrights_loop():
            self._playwright = self._playwright or sync_playwright().start()
            if not (self._browser and self._browser.is_connected()):
                self._browser = self._playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
            try:
                yield self._browser
            finally:
                connections.close_all()  # Those opened under Playwright's loop are not the ones that Django closes.
                for context in self._browser.contexts:
                    context.close()

    def close(self):
        if self._playwright:
            with self._in_playwrights_loop():
                if self._browser:
                    self._browser.close()
                self._playwright.stop()
            self._playwright = self._browser = None

    @contextmanager
    def _in_playwrights_loop(self):
        """Playwright leaves its loop marked as running, under which other tests could not use asyncio or the ORM."""
        asyncio._set_running_loop(self._loop)
        try:
            yield
        finally:
            self._loop = asyncio._get_running_loop()
            asyncio._set_running_loop(None)


shared_chromium = SharedChromium()


@contextmanager
def windows(url, monkeypatch):
    """Gives a function that opens a page with cookies, storage and a cache of its own."""
    complaints = []
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")  # Playwright keeps an event loop in this thread.
    expect.set_options(timeout=PATIENCE_SECONDS * 1_000)
    with shared_chromium.borrowed() as browser:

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
    assert complaints == [], complaints  # Pytest does not explain the asserts of this module.


def cookies_of_login(url, login):
    """Log in through the form without Chromium, in which the login's own page would cost as much as many a test."""
    with httpx.Client(base_url=url, timeout=PATIENCE_SECONDS, trust_env=False, verify=NO_AUTHORITIES) as client:
        form = {"csrfmiddlewaretoken": client.get("/login/").cookies["csrftoken"]}
        answer = client.post("/login/", data=form | {"username": login["email"], "password": login["password"]})
        while answer.headers["location"].startswith("/login/"):
            answer = client.send(answer.next_request)
        return [
            {
                "url": url,
                "name": cookie.name,
                "value": cookie.value,
                "httpOnly": cookie.has_nonstandard_attr("HttpOnly"),
                "sameSite": cookie.get_nonstandard_attr("SameSite"),
            }
            for cookie in client.cookies.jar
        ]


def log_in(page, email, password):
    page.fill("#email", email)
    page.fill("#password", password)
    page.click("text=Log in")
