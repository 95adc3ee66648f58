"""This module runs the `replay` command: it reads a recording, plays it and reports the outcome."""

import json
import signal
import ssl
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

from django.conf import settings
from django.core.management.base import OutputWrapper
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from base.address import DEFAULT_URL, last_url
from base.sheets.writer import write
from operations.new_exchange import FIRST_OPERATOR
from sandbox.demo.market import logins_path
from sandbox.replay.client import ReplayClient
from sandbox.replay.clock import ExchangeClock
from sandbox.replay.epex.history import History, read_history
from sandbox.replay.epex.placement import HOUR, Placement, place
from sandbox.replay.epex.player import HistoryPlayer
from sandbox.replay.epex.summary import explain
from sandbox.replay.flow import FlowEvent, read_flow
from sandbox.replay.player import Player
from sandbox.replay.sheet import ReplayError

MAX_PROBLEMS_SHOWN = 10
MIN_SPEED = 0.01


def replay(options: dict[str, Any], out: OutputWrapper) -> None:
    """Play the file that the command's options name, or raise `ReplayError`."""
    recording = read_history(options["file"]) or read_flow(options["file"])
    _check_options(options, is_history=isinstance(recording, History))
    with closing(_connect(options, out)) as client:
        clock = ExchangeClock(client, reader=options["maker"], may_move=not options["keep_clock"])
        if isinstance(recording, History):
            _replay_history(client, clock, recording, options, out)
        else:
            _replay_flow(client, clock, recording, options, out)


def _connect(options: dict[str, Any], out: OutputWrapper) -> ReplayClient:
    address, logins = settings.DATA_DIR / settings.ADDRESS_FILE, options["logins"] or logins_path()
    if options["url"]:
        url, source = options["url"], "--url"
    elif url := last_url():
        source = str(address)
    else:
        url, source = DEFAULT_URL, "the default; --url names another"
    out.write(f"Exchange: {url} (from {source})\nLogins:   {logins} (--logins names another file)")
    try:
        tokens = {user: login["token"] for user, login in json.loads(logins.read_bytes()).items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ReplayError(f'{logins} must look like {{"TRADER01": {{"token": "..."}}}}.') from None
    try:
        tls = ssl.create_default_context(cafile=options["ca_cert"])
    except OSError as error:
        raise ReplayError(f"Cannot use {options['ca_cert']} as a certificate: {error.strerror}.") from None
    return ReplayClient(url, tokens, tls)


@contextmanager
def _sending(
    client: ReplayClient, options: dict[str, Any], out: OutputWrapper, *, currencies: set[str], total: int
) -> Iterator[Callable[[], None]]:
    """Lift the limits if asked to, and yield the function that advances the progress bar."""
    with ExitStack() as stack:
        # SIGTERM then acts like Ctrl-C, so the rules are put back.
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        if options["lift_limits"]:
            users = {options["maker"], options["taker"]}
            stack.enter_context(client.lifted_limits(FIRST_OPERATOR, users=users, currencies=currencies))
            raised = " and ".join(sorted(currencies))
            out.write(f"Limits:   throttling is off during the replay; the {raised} cash limits stay raised")
        else:
            out.write("Limits:   in force, so the replay keeps below L1; --lift-limits lifts them")
        out.flush()
        progress = stack.enter_context(
            Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True))
        )
        yield partial(progress.advance, progress.add_task("Sending", total=total))


def _place(client: ReplayClient, clock: ExchangeClock, history: History, options: dict[str, Any]) -> Placement:
    """Use the contracts that have yet to open only if the clock can go there, and if more rows then fit."""
    rows, user = Counter(row.delivery for row in history.revisions), options["maker"]
    place_on = partial(place, rows, products=list(client.all(user, "products/")), area=options["area"])
    contracts = list(client.all(user, "contracts/", state="open"))
    choices = [place_on(contracts=contracts)]
    if choices[0].homeless and not clock.obstacle:
        choices.append(place_on(contracts=[*contracts, *client.all(user, "contracts/", state="pending")]))
    return max(choices, key=lambda placement: sum(rows[delivery] for delivery in placement.books))


def _replay_history(
    client: ReplayClient, clock: ExchangeClock, history: History, options: dict[str, Any], out: OutputWrapper
) -> None:
    seller, buyer, say = options["maker"], options["taker"], out.write
    rows, unused = history.revisions, dict(history.unused)
    placement = _place(client, clock, history, options)
    unused |= {row.line: placement.homeless[row.delivery] for row in rows if row.delivery in placement.homeless}
    if placement.books:
        days, hours = divmod(placement.shift // HOUR, 24)
        say(f"Shift:    deliveries move by {days:,} days and {hours} hours; {seller} sells and {buyer} buys")
        moves = "moves with the history; --keep-clock leaves it alone"
        say(f"Clock:    {f'is left alone ({clock.obstacle})' if clock.obstacle else moves}")
        currencies = {delivery.currency for delivery in placement.books}
        with _sending(client, options, out, currencies=currencies, total=len(rows)) as advance:
            started = time.monotonic()
            player = HistoryPlayer(client, clock, placement, seller=seller, buyer=buyer)
            outcome = player.play(rows, options["speed"], advance)
        unused = outcome.unused | unused
        say(f"Sent {outcome.sent:,} commands in {time.monotonic() - started:.1f} s.")
        say(f"They made {outcome.trades:,} trades. {outcome.fills_from_outside:,} recorded fills did not recur.")
    total = len(rows) + len(history.unused)
    say(f"Used {total - len(unused):,} of {total:,} rows." + " Not used:" * bool(unused))
    for line in explain(unused):
        say(line)
    if options["unused"]:
        options["unused"].write_bytes(write("csv", ("line", "reason"), sorted(unused.items())))
    if len(unused) == total:
        raise ReplayError("No row could be used.")


def _replay_flow(
    client: ReplayClient, clock: ExchangeClock, events: list[FlowEvent], options: dict[str, Any], out: OutputWrapper
) -> None:
    maker, taker, say = options["maker"], options["taker"], out.write
    book = client.empty_book(maker, contract=options["contract"], area=options["area"])
    if not book and clock.is_sandbox and options["contract"] is None:
        book = client.new_book(FIRST_OPERATOR, area=options["area"])
    if not book:
        raise ReplayError("A flow starts from an empty book, and no open contract that fits has one.")
    say(f"Book:     {book.name} (contract {book.contract}) in {book.area}; {maker} makes and {taker} takes")
    with _sending(client, options, out, currencies={book.currency}, total=len(events)) as advance:
        started = time.monotonic()
        outcome = Player(client, clock, book, maker=maker, taker=taker).play(events, advance)
    recorded = sum(event.action == "TAKE" for event in events)
    say(f"Sent {outcome.sent:,} of {len(events):,} events in {time.monotonic() - started:.1f} s.")
    same = outcome.fills_as_recorded
    say(f"{outcome.fills:,} fills; {same:,} of the {recorded:,} recorded met the same resting order.")
    for problem in outcome.problems[:MAX_PROBLEMS_SHOWN]:
        say(problem)
    if outcome.problems:
        raise ReplayError(f"The replay differs from the recording in {len(outcome.problems):,} places.")


def _check_options(options: dict[str, Any], *, is_history: bool) -> None:
    if is_history and options["contract"] is not None:
        raise ReplayError("--contract is for a flow. A history's rows name their own deliveries.")
    if not is_history and (options["speed"] is not None or options["unused"]):
        raise ReplayError("--speed and --unused are for an EPEX history. A flow has no times, and is used whole.")
    if options["speed"] is not None and not options["speed"] >= MIN_SPEED:
        raise ReplayError(f"--speed must be at least {MIN_SPEED}. 1 is real time.")
    if options["unused"]:
        if options["unused"].exists() and options["unused"].samefile(options["file"]):
            raise ReplayError("--unused would overwrite the history. Name another file.")
        options["unused"].touch()  # A path that cannot be written fails now rather than after the replay.
