"""Breaks a cluster of its own while clients trade on it, and checks that nothing was lost."""

import secrets
import shutil
import sys
import tempfile
import time
from argparse import ArgumentParser
from functools import partial
from pathlib import Path

from pmi.broker.private import BrokerError
from tools.cluster.signals import interrupt_once
from tools.cluster.supervisor import ClusterError
from tools.faults.kinds import KINDS, LONG_ONLY, NEEDS_BROKER
from tools.faults.suite import Suite, plan

MAX_SHOWN = 30
say = partial(print, flush=True)


def main() -> None:
    parser = ArgumentParser(prog="python -m tools.faults", description=__doc__)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="(default: a new one)")
    parser.add_argument("--count", type=int, help="how many faults (default: each kind once)")
    parser.add_argument("--only", nargs="+", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--acknowledge-early", action="store_true", help="plant a bug, to see the suite fail")
    parser.add_argument("--no-amqp", action="store_true", help="leave out RabbitMQ and M7's API")
    asked = parser.parse_args()
    if asked.count is not None and asked.count < 1:
        parser.error("--count must be at least 1")
    kinds = asked.only or [kind for kind in KINDS if asked.count or kind != LONG_ONLY]
    if not asked.no_amqp and not shutil.which("rabbitmq-server"):
        say("There is no rabbitmq-server on PATH, so M7's API is left out.")
        asked.no_amqp = True
    if asked.no_amqp and not (kinds := [kind for kind in kinds if kind != NEEDS_BROKER]):
        parser.error(f"{NEEDS_BROKER} needs RabbitMQ")
    if "fill-disk" in kinds and not shutil.which("prlimit"):
        sys.exit("fill-disk needs prlimit, which Linux has in util-linux. Name the other kinds with --only.")
    faults, folder = plan(asked.seed, kinds, asked.count), Path(tempfile.mkdtemp(prefix="m7site-faults-"))
    say(f"Seed {asked.seed}, {len(faults)} faults. A failed run leaves its data and logs in {folder}")
    suite, began = Suite(asked.seed, faults, say=say), time.monotonic()
    interrupt_once()
    try:
        suite.run(folder, is_hasty=asked.acknowledge_early, amqp=not asked.no_amqp)
    except (ClusterError, BrokerError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
    if suite.findings:
        say("\n".join(suite.findings[:MAX_SHOWN]))
        sys.exit(f"FAILED with seed {asked.seed}. Findings: {len(suite.findings):,}.")
    shutil.rmtree(folder)
    slowest, kind = max(suite.recoveries)
    say(f"Passed in {time.monotonic() - began:.0f} s. The slowest recovery took {slowest:.1f} s, after {kind}.")


main()
