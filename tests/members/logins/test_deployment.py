"""Real servers: behind TLS, behind a proxy, with a mail server, and with `recover` beside them."""

import re
import shutil
import socket
import ssl
import subprocess

import httpx
import pytest

from tests.members.logins.support import NEW, code_of, link_in, offered_key, twice
from tests.support.live import PATIENCE_SECONDS, eventually
from tests.support.outside import needed
from tests.support.processes import DEMO, RunningExchange, call
from tools.benchmarks.support.running import manage

pytestmark = pytest.mark.processes

EMAIL, PASSWORD = "ops@example.com", "First horse 41"
LOGIN = {"username": EMAIL, "password": PASSWORD}
LOCKED = "Too many attempts"


@pytest.fixture(scope="module")
def founded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("founded")
    manage(folder, "setup", "--email", EMAIL, env={"M7_OPERATOR_PASSWORD": PASSWORD}).check_returncode()
    return folder


@pytest.fixture
def folder(founded, tmp_path):
    return shutil.copytree(founded, tmp_path / "exchange")


def client_of(exchange, **options):
    return httpx.Client(base_url=exchange.url, trust_env=False, timeout=PATIENCE_SECONDS, **options)


def post(client, address, fields, **headers):
    """Sends the CSRF cookie by hand, as a client keeps a secure one from a plain connection."""
    token = client.get("/login/").cookies["csrftoken"]
    cookies = "; ".join(f"{name}={value}" for name, value in client.cookies.items())
    return client.post(address, data=fields | {"csrfmiddlewaretoken": token}, headers={"Cookie": cookies} | headers)


def lock_client(client):
    for number in range(20):
        post(client, "/login/", {"username": f"{number // 5}{EMAIL}", "password": "wrong"})


def test_the_deployment_check_is_clean_behind_tls(tmp_path):
    checked = manage(tmp_path, "check", "--deploy", env={"M7_HTTPS": "true"})

    assert (checked.stdout, checked.stderr) == ("System check identified no issues (0 silenced).\n", "")


def test_a_wrong_setting_ends_in_one_sentence(tmp_path):
    for env, complaint in [
        ({"M7_HTTPS": "true"}, "needs --tls-cert, or"),
        ({"M7_TRUSTED_PROXIES": "*"}, "takes IP addresses"),
        ({"M7_SITE_URL": "example.com"}, "M7_SITE_URL must be"),
        ({"M7_EMAIL_URL": "smtp://localhost"}, "needs M7_SITE_URL"),
    ]:
        result = manage(tmp_path, "serve", "--port", "0", env=env)
        assert (result.returncode, complaint in result.stderr, result.stderr.count("\n")) == (1, True, 1)


def test_its_own_certificate_makes_cookies_secure(folder):
    cert, key = folder / "cert.pem", folder / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    openssl = needed(shutil.which("openssl"), "needs openssl on PATH")
    subprocess.run([openssl, *request.split(), "-keyout", key, "-out", cert], check=True, capture_output=True)

    with (
        RunningExchange(folder, "serve", "--tls-cert", str(cert), "--tls-key", str(key)) as exchange,
        client_of(exchange, verify=ssl.create_default_context(cafile=cert)) as client,
    ):
        answer = post(client, "/login/", LOGIN, Origin=exchange.url)
        page = client.get("/dashboard/")
        assert page.status_code == 200
        assert not page.extensions["network_stream"].get_extra_info("ssl_object").session.has_ticket

    assert {cookie.name: cookie.secure for cookie in answer.cookies.jar} == {
        "csrftoken": True,
        "known_browser": True,
        "sessionid": True,
    }
    assert "max-age=15552000" in answer.headers["Strict-Transport-Security"]


def test_behind_a_trusted_proxy_login_works_and_the_lock_follows_the_real_client(folder):
    env = {"M7_HTTPS": "true", "M7_TRUSTED_PROXIES": "127.0.0.1", "ALLOWED_HOSTS": "m7.example.com"}
    proxy = {"Host": "m7.example.com", "Origin": "https://m7.example.com", "X-Forwarded-Proto": "https"}

    with (
        RunningExchange(folder, "serve", env=env) as exchange,
        client_of(exchange, headers=proxy | {"X-Forwarded-For": "192.0.2.1"}) as client,
    ):
        plain = client.get("/login/", headers={"X-Forwarded-Proto": "http"})
        lock_client(client)
        disguised = post(client, "/login/", LOGIN, **{"X-Forwarded-For": "192.0.2.2, 192.0.2.1"})
        other = post(client, "/login/", LOGIN, **{"X-Forwarded-For": "192.0.2.2"})

    assert plain.headers["Location"] == "https://m7.example.com/login/"
    assert LOCKED in disguised.text
    assert [cookie.secure for cookie in other.cookies.jar if cookie.name == "sessionid"] == [True]


def test_recover_lets_an_operator_in_beside_a_running_server(folder):
    suspend = "from tests.members.logins.support import suspend; from tests.support.rig import Rig; "
    suspend += "from django.utils.timezone import now; rig = Rig(now()); rig.logins = {}; "
    suspend += "rig.add_user('SECOND', 'operator'); suspend(rig, 'OPERATOR')"  # The last one cannot be suspended.

    with RunningExchange(folder, "serve") as exchange, client_of(exchange) as client:
        post(client, "/login/", LOGIN)
        key = offered_key(client.get("/account/second-factor/").text)
        assert post(client, "/account/second-factor/", {"password": PASSWORD, "code": code_of(key)}).is_redirect
        for _ in range(5):
            post(client, "/login/", LOGIN | {"password": "wrong"})
        lock_client(client)
        # No proxy is trusted, so the header changes nothing.
        stranger = LOGIN | {"username": "other@example.com"}
        assert LOCKED in post(client, "/login/", stranger, **{"X-Forwarded-For": "192.0.2.2"}).text
        exchange.manage("shell", "-c", suspend).check_returncode()

        assert "No user has" in exchange.manage("recover", "NOBODY").stderr
        said = exchange.manage("recover", EMAIL.upper()).stdout

        assert "active again" in said
        assert post(client, "/login/", LOGIN).headers["Location"] == "/"
        post(client, link_in(said), twice(NEW))
        post(client, "/login/", LOGIN | {"password": NEW})
        assert client.get("/dashboard/").status_code == 200


def test_only_the_demo_prints_a_link(tmp_path):
    def ask_for_links(exchange):
        with client_of(exchange) as client:
            page = post(client, "/password/reset/", {"email": exchange.logins["TRADER01"]["email"]})
        for user in ("TRADER02", "BOT01"):  # A reset, and an invitation.
            call(exchange, "OPERATOR", "POST", f"users/{user}/invite/")
        return page

    with RunningExchange(tmp_path, *DEMO) as demo:
        ask_for_links(demo)
        eventually(lambda: demo.log.count(f"{demo.url}/password/set/") == 3)
    with RunningExchange(tmp_path, "serve") as served:
        assert "manage.py recover" in ask_for_links(served).text

    assert "/password/set/" not in served.log


def test_mail_goes_to_the_smtp_server_of_the_settings(folder):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE_SECONDS)
        env = {
            "M7_EMAIL_URL": f"smtp://127.0.0.1:{server.getsockname()[1]}",
            "M7_EMAIL_FROM": "desk@example.com",
            "M7_SITE_URL": "https://m7.example.com/",
        }
        with RunningExchange(folder, "serve", env=env) as exchange, client_of(exchange) as client:
            post(client, "/password/reset/", {"email": EMAIL})
            said = take_one_mail(server)

    assert re.findall(r"(?:FROM|TO):<(.*)>", said, re.IGNORECASE) == ["desk@example.com", EMAIL]
    assert link_in(said).startswith("https://m7.example.com/password/set/OPERATOR~")


def take_one_mail(server):
    said, is_in_body = "", False
    with server.accept()[0] as connection, connection.makefile() as lines:
        connection.sendall(b"220 ready\r\n")
        for line in lines:
            said += line
            if not is_in_body or line == ".\n":
                is_in_body = line.upper() == "DATA\n"
                connection.sendall(b"354 go on\r\n" if is_in_body else b"250 ok\r\n")
    return said
