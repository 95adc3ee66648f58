"""These fixtures share one private RabbitMQ among all tests, since it takes seconds to start."""

from urllib.parse import quote, urlsplit

import httpx
import pytest

from pmi.broker.private import PrivateBroker
from tests.support.live import PATIENCE_SECONDS, Live
from tests.support.outside import rabbitmq
from tools.benchmarks.support.running import NO_AUTHORITIES
from tools.cluster.balancer import Balancer


class SharedBroker(PrivateBroker):
    def __init__(self, folder):
        self._balancer = Balancer()
        super().__init__(folder, self._balancer.url)
        self.callback(self._balancer.close)
        self.management = httpx.Client(
            base_url=f"{self.environment['AMQP_MANAGEMENT_URL']}/api/",
            auth=(self.user, self.password),
            timeout=PATIENCE_SECONDS,
            trust_env=False,
            verify=NO_AUTHORITIES,
        )
        self.callback(self.management.close)

    def asks(self, *urls):
        """Send RabbitMQ's questions about access to the first of these servers that is up."""
        self._balancer.ports = [urlsplit(url).port for url in urls]

    def clean(self):
        """Close every connection, and delete the queues and exchanges that a test has left."""
        self.asks()
        if not self.is_running:
            self.restart()
        plain = {"disable_stats": "true"}  # The statistics are seconds behind.
        for kind in ("connections", "queues", "exchanges"):
            for each in self.management.get(kind, params=plain).raise_for_status().json():
                if kind != "exchanges" or each["name"].partition(".")[0] not in ("", "amq"):
                    place = kind if kind == "connections" else f"{kind}/{self.vhost}"
                    self.management.delete(f"{place}/{quote(each['name'], safe='')}")


@pytest.fixture(scope="session")
def shared_broker(tmp_path_factory):
    rabbitmq()
    with SharedBroker(tmp_path_factory.mktemp("rabbitmq")) as broker:
        yield broker


@pytest.fixture
def rabbit(shared_broker, settings):
    """Give the empty broker, which the settings name. A test may kill it. List it before `rig`, which reads them."""
    shared_broker.clean()
    for name, value in shared_broker.environment.items():
        setattr(settings, name, value)
    return shared_broker


@pytest.fixture
def live_amqp(rabbit, transactional_db, rig):
    """Give a server like `live`, which also serves M7's API through `rabbit`."""
    with Live(rig) as server:
        rabbit.asks(server.url)
        yield server
