"""What a test may need from outside the project. Outside CI, a test that lacks it is skipped."""

import os
import shutil
from pathlib import Path

import pytest


def needed(found, reason):
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return found


def case_file(name):
    path = Path(os.environ.get("M7_CASES", ""), name).resolve()
    needed(os.environ.get("M7_CASES") and path.is_file(), f"needs {name} in the folder that M7_CASES names")
    return path


def postgres_url():
    return needed(os.environ.get("M7_TEST_POSTGRES"), "needs a PostgreSQL server's URL in M7_TEST_POSTGRES")


def redis_url():
    return needed(os.environ.get("M7_TEST_REDIS"), "needs a Redis server's URL in M7_TEST_REDIS")


def chromium():
    """The headless shell is the same engine without the browser's own windows, which cost more than our pages."""
    paths = map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"))
    return needed(next(filter(None, paths), None), "needs chromium-headless-shell or chromium on PATH")


def rabbitmq():
    needed(shutil.which("rabbitmq-server"), "needs rabbitmq-server on PATH")


def cluster_programs():
    has_postgres = shutil.which("initdb") or any(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    found = has_postgres and shutil.which("redis-server") and shutil.which("prlimit")
    needed(found, "needs PostgreSQL's initdb, redis-server and prlimit")
