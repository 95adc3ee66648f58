"""The files of `deploy/`, as far as they can be tried with no container engine and no running systemd."""

import re
import shutil
import socket
import ssl
import subprocess
import sys
import threading
from contextlib import ExitStack, closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
import trustme
import yaml

from base import errors
from base.ports import spare_port
from base.transfers import MAX_UPLOAD_BYTES
from pmi.broker.private import PrivateBroker
from tests.support import processes
from tests.support.live import eventually, open_socket
from tests.support.outside import needed, rabbitmq
from tests.support.processes import RunningExchange
from tests.support.rig import OPERATOR, A, B
from tools.benchmarks.support.running import MANAGE
from tools.m7bot.bot import Bot, Settings
from tools.m7bot.link import Address, Link
from tools.m7bot.messages import SessionLost

DEPLOY = MANAGE.parent / "deploy"
METHODS = ("POST", "PATCH", "PUT", "DELETE")


def program(name):
    return needed(shutil.which(name) or shutil.which(name, path="/usr/sbin"), f"needs {name} on PATH")


def rewritten(path, changes):
    text = path.read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


@pytest.fixture
def down():
    """Two addresses that refuse connections."""
    with socket.socket() as first, socket.socket() as second:
        for unused in (first, second):
            unused.bind(("127.0.0.1", 0))
        yield [f"127.0.0.1:{unused.getsockname()[1]}" for unused in (first, second)]


@contextmanager
def proxy(folder, *, web, feed, connections=2000, http="", amqp_port=None):
    """nginx with the shipped configuration, but for its paths and ports. Gives a client, and what that trusts."""
    authority, trust = trustme.CA(), ssl.create_default_context()
    trust.maximum_version = ssl.TLSVersion.TLSv1_2  # `websockets.sync` can hang on nginx's session tickets of 1.3.
    authority.configure_trust(trust)
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(folder / "fullchain.pem")
    issued.private_key_pem.write_to_path(folder / "privkey.pem")
    with socket.create_server(("127.0.0.1", 0)) as plain, socket.create_server(("127.0.0.1", 0)) as secure:
        plain_port, port = plain.getsockname()[1], secure.getsockname()[1]
    spools = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    changes = {
        "user www-data;": "daemon off; master_process off;",
        "listen 80": f"listen 127.0.0.1:{plain_port}",
        "listen 443": f"listen 127.0.0.1:{port}",
        "listen [::]:80;": "",  # Not every machine that runs the tests has IPv6.
        "listen [::]:443 ssl;": "",
        "limit_conn clients 2000": f"limit_conn clients {connections}",
        "http {": "http {" + spools + http,
    } | dict.fromkeys(("/run", "/var/log/nginx", "/etc/m7site/tls"), folder)
    (folder / "nginx.conf").write_text(rewritten(DEPLOY / "nginx/nginx.conf", changes))
    shipped = (DEPLOY / "nginx/upstreams.conf").read_text()
    addresses = iter([*web, *feed])
    (folder / "upstreams.conf").write_text(re.sub(r"127\.0\.0\.1:\d+", lambda _: next(addresses), shipped))

    if amqp_port:
        (folder / "amqp.conf").write_text(rewritten(DEPLOY / "nginx/amqp.conf", {"8020": amqp_port}))

    with subprocess.Popen([program("nginx"), "-e", "stderr", "-c", folder / "nginx.conf"]) as nginx:
        try:
            eventually(lambda: nginx.poll() is not None or (folder / "nginx.pid").exists())
            with httpx.Client(
                base_url=f"https://127.0.0.1:{port}", verify=trust, trust_env=False, timeout=30
            ) as client:
                assert client.get(f"http://127.0.0.1:{plain_port}/a?b").headers["Location"] == "https://127.0.0.1/a?b"
                yield client, trust
        finally:
            nginx.terminate()
            nginx.wait()
            (folder / "nginx.pid").unlink(missing_ok=True)


@pytest.fixture
def stand_in():
    """A process that records its requests, and dies on those to /die."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            server.seen.append((self.command, self.headers, self.rfile.read(int(self.headers["Content-Length"] or 0))))
            if self.path != "/die":
                self.send_response(204)
                self.end_headers()

        def log_message(self, *_):
            pass

    for method in ("GET", *METHODS):
        setattr(Handler, f"do_{method}", Handler.answer)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.address = [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def assert_refused(answer, reason):
    (error,) = answer.json()["errors"]
    assert (answer.status_code, error["code"], error["key"]) == (reason.status, reason.code, reason.key)


@pytest.mark.parametrize("method", METHODS)
def test_the_proxy_sends_a_command_on_only_if_no_process_has_seen_it(method, stand_in, down, tmp_path):
    with proxy(tmp_path, web=[down[0], stand_in.address], feed=down) as (client, _):
        assert client.request(method, "/", content=b"order").status_code == 204
    with proxy(tmp_path, web=[stand_in.address] * 2, feed=down) as (client, _):
        assert_refused(client.request(method, "/die", content=b"order"), errors.OUTCOME_UNKNOWN)
    with proxy(tmp_path, web=[down[0], stand_in.address], feed=down) as (client, _):
        assert_refused(client.request(method, "/die", content=b"order"), errors.OUTCOME_UNKNOWN)
    with proxy(tmp_path, web=down, feed=down) as (client, _):
        assert_refused(client.request(method, "/", content=b"order"), errors.UNAVAILABLE)

    assert [(seen, body) for seen, _, body in stand_in.seen] == [(method, b"order")] * 3


def test_the_proxy_names_the_client_bounds_uploads_and_logs_no_secret(stand_in, down, tmp_path):
    claimed = {"X-Forwarded-For": "192.0.2.1", "X-Forwarded-Proto": "http", "X-Request-ID": "mine"}
    with proxy(tmp_path, web=[stand_in.address] * 2, feed=down) as (client, _):
        client.get("/password/set/secret/?token=secret", headers=claimed)
        assert client.post("/", content=bytes(MAX_UPLOAD_BYTES)).status_code == 204
        assert_refused(client.post("/", content=bytes(MAX_UPLOAD_BYTES + 1_048_576)), errors.TOO_LARGE)
        assert client.get("/metrics").status_code == 404
        for path in ("/amqp/secret/user", "/%61mqp/secret/user"):
            assert client.post(path).status_code == 404
        assert_refused(client.get("/stream"), errors.UNAVAILABLE)  # Only the feed's processes are down.

    headers, log = stand_in.seen[0][1], (tmp_path / "access.log").read_text()
    assert (headers.get_all("X-Forwarded-For"), headers.get_all("X-Forwarded-Proto")) == (["127.0.0.1"], ["https"])
    assert (f'"request_id":"{headers["X-Request-ID"]}"' in log, "secret" in log) == (True, False)


def test_the_proxy_limits_a_clients_connections(stand_in, down, tmp_path):
    with proxy(tmp_path, web=[stand_in.address] * 2, feed=down, connections=1) as (client, trust):
        assert client.get("/").status_code == 204
        plain = socket.create_connection(("127.0.0.1", client.base_url.port))
        with trust.wrap_socket(plain, server_hostname="127.0.0.1") as unfinished:
            unfinished.sendall(b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\nExpect: 100-continue\r\n\r\n")
            assert b" 100 " in unfinished.recv(100)
            assert client.get("/").status_code == 429


def test_the_proxy_counts_an_ipv6_client_by_its_64_and_passes_its_address_on(stand_in, down, tmp_path):
    posing = "set_real_ip_from 127.0.0.1; real_ip_header X-Client;"
    with proxy(tmp_path, web=[stand_in.address] * 2, feed=down, connections=1, http=posing) as (client, trust):
        plain = socket.create_connection(("127.0.0.1", client.base_url.port))
        with trust.wrap_socket(plain, server_hostname="127.0.0.1") as unfinished:
            head = b"POST / HTTP/1.1\r\nHost: a\r\nX-Client: 2001:db8:0:a::1\r\nContent-Length: 1\r\n"
            unfinished.sendall(head + b"Expect: 100-continue\r\n\r\n")
            assert b" 100 " in unfinished.recv(100)
            others = ("2001:db8:0:a:ffff::a", "2001:db8:0:b::1")
            assert [client.get("/", headers={"X-Client": other}).status_code for other in others] == [429, 204]

    assert [headers["X-Forwarded-For"] for _, headers, _ in stand_in.seen] == ["2001:db8:0:b::1"]


@pytest.mark.processes
def test_pages_orders_and_sockets_work_through_the_proxy_with_the_example_settings(down, tmp_path):
    example = dict(re.findall(r"^(\w+)=(.*)", (DEPLOY / "m7site.env.example").read_text(), re.MULTILINE))
    env = example | {"DATABASE_URL": "", "REDIS_URL": "", "ALLOWED_HOSTS": "127.0.0.1"}
    with ExitStack() as stack:
        exchange = stack.enter_context(RunningExchange(tmp_path / "var", *processes.DEMO, env=env))
        addresses = [down[0], exchange.url.removeprefix("http://")]
        browser, exchange.tls = stack.enter_context(proxy(tmp_path, web=addresses, feed=addresses))
        exchange.url, logins = str(browser.base_url).rstrip("/"), exchange.logins

        def connect(path, headers):
            return open_socket(stack, exchange.url, headers, path, ssl=exchange.tls)

        form = {"username": logins[OPERATOR]["email"], "password": logins[OPERATOR]["password"]}
        form["csrfmiddlewaretoken"] = browser.get("/login/").cookies["csrftoken"]
        assert browser.post("/login/", data=form, headers={"Origin": exchange.url}).status_code == 302
        assert "max-age" in browser.get("/dashboard/").raise_for_status().headers["Strict-Transport-Security"]
        connect("/ws/pages/", {"Origin": exchange.url, "Cookie": f"sessionid={browser.cookies['sessionid']}"})
        connect("/stream?format=json", {"X-API-Key": logins["VENDOR01"]["token"]})

        order = {"contract": processes.last_hour(exchange), "area": "NL", "price": 10, "quantity": 1}
        processes.call(exchange, A, "POST", "orders/", order | {"side": "SELL"})
        buyer = connect("/ws/v1/", {"Authorization": f"Bearer {logins[B]['token']}"})
        buyer.send("enter", data=order | {"side": "BUY"})
        assert len(buyer.next("reply")["data"]["trades"]) == 1
        assert processes.call(exchange, A, "GET", "contracts/?page_size=1")["next"].startswith(exchange.url)


class ShippedBroker(PrivateBroker):
    """This is RabbitMQ with the shipped files and the drop-in's variables, but for their paths and ports."""

    def __init__(self, folder, auth_port):
        super().__init__(folder / "rabbitmq", "")
        self.tls_port = spare_port()
        changes = {"= 15672": f"= {self.management_port}", ":5672": f":{self.port}", "/etc/rabbitmq/tls": folder}
        self._text = rewritten(DEPLOY / "rabbitmq/rabbitmq.conf", changes | {"= 5671": f"= 127.0.0.1:{self.tls_port}"})
        drop_in = rewritten(DEPLOY / "systemd/rabbitmq-server.conf", {"8020": auth_port})
        self._own = dict(re.findall(r"(AMQP_\w+)=(\S+)", drop_in))

    def _write_files(self):
        super()._write_files()
        shutil.copytree(DEPLOY / "rabbitmq", self.folder, dirs_exist_ok=True)
        (self.folder / "rabbitmq.conf").write_text(self._text)

    def _variables(self):
        return super()._variables() | self._own | {"AMQP_PASSWORD": self.password, "AMQP_AUTH_KEY": self.auth_key}


@pytest.mark.processes
def test_a_bot_logs_in_over_tls_through_the_shipped_broker_and_proxy(down, tmp_path):
    rabbitmq()
    broker = ShippedBroker(tmp_path, auth_port := spare_port())
    env = broker.environment | {"M7_HTTPS": "true", "M7_TRUSTED_PROXIES": "127.0.0.1", "ALLOWED_HOSTS": "127.0.0.1"}
    addresses = [down[0], f"127.0.0.1:{(port := spare_port())}"]
    with proxy(tmp_path, web=addresses, feed=down, amqp_port=auth_port) as (public, trust), closing(broker):
        broker.launch()
        with RunningExchange(tmp_path / "var", *processes.DEMO, env=env, port=port) as exchange:
            broker.wait_until_ready()
            address = Address("127.0.0.1", broker.tls_port, "m7", trust)
            with Bot(Settings([address], A, exchange.logins[A]["token"])) as bot:
                bot.log_in()
            for user, password in (("guest", "guest"), (A, "wrong")):
                with pytest.raises(SessionLost):
                    Link(address, user, password)
            assert public.post(f"/amqp/{broker.auth_key}/user").status_code == 404
            assert public.get(f"http://127.0.0.1:{auth_port}/login/").status_code == 404

    assert broker.auth_key not in (tmp_path / "access.log").read_text()


def test_systemd_has_no_complaint_about_the_units(tmp_path):
    for unit in DEPLOY.glob("systemd/m7site?*"):  # It wants the programs to exist.
        (tmp_path / unit.name).write_text(re.sub(r"(?<=ExecStart=)\S+", sys.executable, unit.read_text()))
    drop_in = (DEPLOY / "systemd/rabbitmq-server.conf").read_text()
    (tmp_path / "m7site-broker.service").write_text(f"{drop_in}ExecStart={sys.executable}\n")
    units = [str(unit).replace("@.", "@8001.") for unit in tmp_path.iterdir()]

    checked = subprocess.run([program("systemd-analyze"), "verify", *units], capture_output=True, text=True)

    assert (len(units), checked.returncode, "m7site" in checked.stderr) == (6, 0, False), checked


def test_the_compose_file_and_its_proxy_agree():
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    services, (network,) = compose["services"], compose["networks"]["default"]["ipam"]["config"]
    own, local = ((DEPLOY / "nginx" / name).read_text() for name in ("upstreams.compose.conf", "upstreams.conf"))

    def address(name):
        return services[name]["networks"]["default"]["ipv4_address"]

    for pool, servers in re.findall(r"upstream (\w+) {(.*?)}", own, re.DOTALL):
        assert re.findall(r"server (\S+):8000", servers) == [address(name) for name in services if pool in name]
    assert services["web1"]["environment"]["M7_TRUSTED_PROXIES"] == network["gateway"]
    # Behind a published port, the proxy would see Docker's own address in place of each IPv6 client's.
    assert (services["proxy"]["network_mode"], "ports" in services["proxy"]) == ("host", False)
    assert re.sub(r"#.*|server \S+", "", own) == re.sub(r"#.*|server \S+", "", local)


def test_the_compose_file_and_its_broker_agree():
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    broker, (network,) = compose["services"]["rabbitmq"], compose["networks"]["default"]["ipam"]["config"]
    address, variables = broker["networks"]["default"]["ipv4_address"], broker["environment"]
    asked = (DEPLOY / "nginx/amqp.compose.conf").read_text()

    assert asked == rewritten(
        DEPLOY / "nginx/amqp.conf", {"127.0.0.1:": f"{network['gateway']}:", "127.0.0.1": address}
    )
    assert f"listen {variables['AMQP_AUTH_URL'].removeprefix('http://')};" in asked
    assert (variables["AMQP_LISTEN"], broker["ports"]) == (address, ["5671:5671"])
    assert set(re.findall(r"\$\((AMQP_\w+)", (DEPLOY / "rabbitmq/rabbitmq.conf").read_text())) == set(variables)
    for mount in (*broker["volumes"], *compose["services"]["proxy"]["volumes"]):
        assert mount.startswith("./tls:") or (DEPLOY / mount.partition(":")[0]).is_file()
