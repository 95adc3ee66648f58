import gc
import logging

import pytest
from django.conf import settings as django_settings
from django.contrib.contenttypes.management import create_contenttypes
from django.db import connection
from django.db.models.signals import post_migrate
from django.test import TransactionTestCase
from django.test.client import ClientHandler
from hypothesis import HealthCheck, settings
from playwright.sync_api import expect
from servestatic.middleware import ServeStaticMiddleware

from base import services
from tests.support.browser import cookies_of_login, shared_chromium, windows
from tests.support.demo_rows import demo_rows
from tests.support.live import Live
from tests.support.provoked import Provoked
from tests.support.rabbit import live_amqp, rabbit, shared_broker  # noqa: F401
from tests.support.rig import START, Rig
from tests.support.scheduling import group_of, longest_first

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    about = "fail unless these tests provoke every notice and refusal, as a run of all tests does"
    parser.addoption("--all-provoked", action="store_true", help=about)


def pytest_configure(config):
    # The project uses neither permissions nor content types.
    post_migrate.disconnect(dispatch_uid="django.contrib.auth.management.create_permissions")
    post_migrate.disconnect(create_contenttypes)
    config.addinivalue_line("markers", "rabbitmq: uses the tests' RabbitMQ; set by its fixture")
    config.pluginmanager.register(Provoked(config))


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    """Mark each test by what it uses before the other plugins choose among them, and order them after that."""
    if connection.vendor != "sqlite":
        items[:] = [item for item in items if not item.get_closest_marker("sqlite_only")]
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
        if "visit" in item.fixturenames:
            item.add_marker("browser")
        if "shared_broker" in item.fixturenames:
            item.add_marker("rabbitmq")
        if "db" in item.fixturenames:
            item.add_marker("database")
    yield
    if hasattr(config, "workerinput"):
        items[:] = longest_first(items)


def pytest_collection_finish():
    """Spare the collector the modules, as `m7site.asgi` does."""
    gc.freeze()


def pytest_sessionfinish():
    shared_chromium.close()


@pytest.fixture(scope="session", autouse=True)
def _the_test_client_serves_no_static_files():
    """That middleware is asynchronous, so Django's client would start a thread and an event loop for each request."""
    load = ClientHandler.load_middleware

    def load_the_rest(handler):
        whole = django_settings.MIDDLEWARE
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(django_settings, "MIDDLEWARE", [name for name in whole if "servestatic" not in name])
            load(handler)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ClientHandler, "load_middleware", load_the_rest)
        yield


@pytest.fixture(scope="session", autouse=True)
def _static_files_are_listed_once():
    """Each server builds the middleware anew, and listing the files costs more than a request."""
    list_files, listed = ServeStaticMiddleware.add_files_from_finders, {}

    def add_files(middleware):
        if not listed:
            list_files(middleware)
            listed.update(middleware.files)
        middleware.files.update(listed)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ServeStaticMiddleware, "add_files_from_finders", add_files)
        yield


@pytest.fixture(scope="session", autouse=True)
def _a_test_that_commits_leaves_empty_tables():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TransactionTestCase, "_fixture_teardown", lambda _: demo_rows.clear())
        yield


@pytest.fixture
def start():
    """When the rig's exchange is founded. A test may parametrize this."""
    return START


@pytest.fixture
def _committed_rows(request, start, django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        if "rig" in request.fixturenames:
            demo_rows.hold(Rig(start))
        else:
            demo_rows.clear()


@pytest.fixture
def db(_committed_rows, db):
    """The database has the demo if the test uses `rig`, and nothing otherwise, before its transaction begins."""


@pytest.fixture
def empty(db, start):
    """An exchange's process. Without `rig`, its database has nothing in it."""
    if connection.vendor == "postgresql" and connection.in_atomic_block:
        # The transaction is the test's own, which may compute for longer than a turn may hold the lock.
        with connection.cursor() as cursor:
            cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
    rig = Rig(start)
    services.use(rig)
    yield rig
    services.use(None)


@pytest.fixture
def rig(empty, request, caplog):
    """The demo exchange. Whatever a test does to it, it must verify afterwards and have logged no error."""
    yield empty.open_demo()
    if not request.node.get_closest_marker("corrupts"):
        assert empty.differences() == []
    if not request.node.get_closest_marker("logs_errors"):
        assert [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.fixture
def live(transactional_db, rig):
    with Live(rig) as server:
        yield server


@pytest.fixture
def visit(live, rig, monkeypatch):
    """Opens an address in a window with cookies of its own, logged in if a user is named."""
    with windows(live.url, monkeypatch) as window:

        def visit(user, address="/", **options):
            page = window(**options)
            if user:
                page.context.add_cookies(cookies_of_login(live.url, rig.logins[user]))
            page.goto(address)
            if user:
                expect(page.locator("#connection")).to_have_text("Live")
                expect(page.locator(".htmx-request")).to_have_count(0)  # Connecting replaces each live panel once.
            return page

        yield visit
