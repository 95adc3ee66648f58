"""The package, installed outside the checkout. Its dependencies are those of the tests' own environment."""

import os
import re
import subprocess
import sys
import tomllib
from email import message_from_bytes
from zipfile import ZipFile

import httpx
import pytest
import uvicorn
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.support import processes
from tests.support.processes import call
from tests.support.rig import A, B
from tools.benchmarks.support.running import MANAGE, RunningExchange, environment

pytestmark = pytest.mark.processes

NOT_SHIPPED = {"client", "deploy", "docs", "tests", "tools"}


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result
    return result.stdout


def pip(action, *arguments):
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check"]
    run(sys.executable, "-m", "pip", action, *offline, *arguments)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it stands, with what is not committed yet."""
    folder = tmp_path_factory.mktemp("repository")
    git = ["git", "--git-dir", folder / ".git", "--work-tree", MANAGE.parent]
    env = {"PATH": os.environ["PATH"]}  # Nobody's own hooks or signing.
    run("git", "init", folder, env=env)
    run(*git, "add", "--all", env=env)
    run(*git, "-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "-m", "All", env=env)
    return folder


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", "--wheel-dir", folder, MANAGE.parent)
    return next(folder.glob("*.whl"))


def test_the_wheel_has_every_file_of_every_app_and_no_tests(repository, wheel):
    expected = {"m7site/constraints.txt"}
    for name in run("git", "ls-files", cwd=repository).splitlines():
        top, _, rest = name.partition("/")
        if rest and top not in NOT_SHIPPED and not top.startswith("."):
            expected.add(f"m7site/{name}" if top in ("static", "templates") else name)

    with ZipFile(wheel) as files:
        assert {name for name in files.namelist() if ".dist-info/" not in name} == expected


def test_the_wheel_names_its_dependencies_and_carries_their_pins(wheel):
    with ZipFile(wheel) as files:
        metadata = message_from_bytes(files.read(next(name for name in files.namelist() if name.endswith("METADATA"))))
        constraints = files.read("m7site/constraints.txt").decode()
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", constraints, re.MULTILINE))
    needs = [Requirement(line) for line in metadata.get_all("Requires-Dist") if "extra ==" not in line]

    assert "[" not in constraints  # pip takes no extras in constraints.
    direct = re.findall(r"^([\w.-]+)==.*\n(?: +#.*\n)*? +#.*m7site \(pyproject", constraints, re.MULTILINE)
    assert {canonicalize_name(need.name) for need in needs} == set(direct)
    assert [need for need in needs if pins[canonicalize_name(need.name)] not in need.specifier] == []


@pytest.mark.parametrize("source", ["wheel", "repository"])
def test_the_installed_demo_serves_its_pages_and_trades(source, request, tmp_path, monkeypatch):
    path, site = request.getfixturevalue(source), tmp_path / "site"
    pip("install", "--no-compile", "--target", site, path if source == "wheel" else f"git+{path.as_uri()}")
    monkeypatch.chdir(tmp_path)
    if source == "repository":  # The wheel's own migrations run.
        processes.with_tables(tmp_path / "var")
    env, program = {"PYTHONPATH": str(site)}, [str(site / "bin" / "m7site")]

    with (
        RunningExchange(tmp_path / "var", *processes.DEMO, env=env, program=program) as exchange,
        httpx.Client(base_url=exchange.url, trust_env=False) as browser,
    ):
        files = re.findall(r'"(/static/[^"]+)"', browser.get("/login/").raise_for_status().text)
        assert {browser.get(file).status_code for file in files} == {200}
        order = {"contract": processes.last_hour(exchange), "area": "NL", "price": 10, "quantity": 1}
        call(exchange, A, "POST", "orders/", order | {"side": "SELL"})
        assert len(call(exchange, B, "POST", "orders/", order | {"side": "BUY"})["trades"]) == 1

    assert "`m7site replay" in exchange.log  # A checkout says manage.py.
    if source == "wheel":
        for command in (program, [MANAGE]):
            said = run(sys.executable, *command, "--version", env=environment(tmp_path / "var", env))
            assert said == f"m7site {path.name.split('-')[1]}\n"
        load = "from m7site.celery import app; app.loader.import_default_modules(); "
        missing = "print({entry['task'] for entry in app.conf.beat_schedule.values()} - set(app.tasks))"
        assert run(sys.executable, "-c", load + missing, env=environment(tmp_path / "var", env)) == "set()\n"


def test_every_dependency_has_a_lower_bound_and_those_that_we_extend_an_upper_one():
    project = tomllib.loads((MANAGE.parent / "pyproject.toml").read_text())["project"]
    needs = {need.name: need.specifier for need in map(Requirement, project["dependencies"])}

    def having(operator):
        return {name for name, bounds in needs.items() if operator in {bound.operator for bound in bounds}}

    assert having(">=") == set(needs)
    assert having("<") >= {"celery", "channels", "django", "django-import-export", "uvicorn"}
    # Before 0.57 it has no `timeout_lame_duck`, and any minor release may change the protocols that we extend.
    major, minor = Version(uvicorn.__version__).release[:2]
    assert list(needs["uvicorn"].filter(["0.56.0", f"{major}.{minor + 1}.0"])) == []
