"""`make cluster`: the demo exchange in several processes, on a PostgreSQL, a Redis and a RabbitMQ of its own."""

import signal
import sys
from argparse import ArgumentParser
from functools import partial
from pathlib import Path

from pmi.broker.private import BrokerError
from tools.cluster.exchange import Cluster
from tools.cluster.signals import interrupt_once
from tools.cluster.supervisor import ClusterError

say = partial(print, flush=True)


def welcome(cluster: Cluster) -> str:
    lines = [f"  {server.name:<9} {cluster.url(server)}" for server in cluster.ports]
    lines += ["", *(f"  {code:<9} {it['email']:<21} {it['password']}" for code, it in cluster.logins.items()), ""]
    if broker := cluster.broker:
        lines += [
            f"M7's API is at amqps://{broker.host}:{broker.tls_port}, and without TLS on port {broker.port}, "
            f"in the virtual host {broker.vhost}.",
            f"Trust {broker.certificates / 'ca.pem'}. A client may show client.pem and client.key beside it.",
            "",
        ]
    lines += [f"Each process has its log in {cluster.logs}. For manage.py beside it:"]
    lines += [f"  export {name}={value}" for name, value in cluster.settings.items()]
    return "\n".join([*lines, f"  export M7_DATA_DIR={cluster.data_dir}", "Ctrl-C stops it all."])


def main() -> None:
    parser = ArgumentParser(prog="python -m tools.cluster", description=__doc__)
    parser.add_argument("--dir", type=Path, default=Path("var/cluster"), help="its data (default: %(default)s)")
    for name, what in (("web", "processes for orders"), ("feed", "processes for feeds"), ("workers", "Celery workers")):
        choices = range(name != "feed", 7)
        parser.add_argument(f"--{name}", type=int, choices=choices, default=2, help=f"{what} (default: 2)")
    parser.add_argument("--no-bots", action="store_true", help="leave the books to you")
    parser.add_argument("--no-amqp", action="store_true", help="start no RabbitMQ, and so serve no M7 API")
    asked = parser.parse_args()
    interrupt_once()
    try:
        say("Starting PostgreSQL, Redis and the exchange.")
        with Cluster(asked.dir, tell=say, amqp=not asked.no_amqp) as cluster:
            if cluster.broker:
                cluster.broker.keep_running(say)
            demo = ["--no-bots"] if asked.no_bots else []
            cluster.start(webs=asked.web, feeds=asked.feed, workers=asked.workers, demo=demo)
            say(welcome(cluster))
            while True:
                signal.pause()
    except (ClusterError, BrokerError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        say("All has stopped.")


main()
