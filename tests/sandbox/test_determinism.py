"""The same seed and commands give the same market, in real servers."""

from datetime import UTC, datetime, timedelta

from tests.support.live import eventually
from tests.support.processes import call, everything
from tests.support.rig import HOUR, OPERATOR, A
from tools.benchmarks.support.running import RunningExchange

START = datetime(2027, 1, 12, 10, 53, 2, 500_000, tzinfo=UTC)
MIDDLE, END = START + timedelta(minutes=4), START + timedelta(minutes=14)
ZONE = {"M7_TIME_ZONE": "Pacific/Auckland"}
"""The exchange's midnight then falls on the day-ahead auction's gate closure, so a few minutes cover both."""
DEMO = ("demo", "--seed", "7", "--at", START.isoformat(), "--speed", "0")
CURVES = [{"period": 40, "points": [["-500", "30"], ["900", "30"], ["900", "0"], ["4000", "0"]]}]


def move(exchange, **change):
    return call(exchange, OPERATOR, "POST", "sandbox/clock/", change)


def at_once(exchange, until):
    move(exchange, to=until.isoformat())


def in_odd_steps(exchange, until):
    for seconds in (0, 2.5, 0.001, 4.999, 5, 61, 17.3, 100):
        move(exchange, advance=seconds)
    at_once(exchange, until)


def running(exchange, until):
    """A running clock cannot be stopped at an exact instant, so it makes only the last stretch."""
    if until != END:
        return at_once(exchange, until)
    move(exchange, speed=600)
    eventually(lambda: datetime.fromisoformat(call(exchange, A, "GET", "sandbox/clock/")["now"]) >= until)
    return move(exchange, speed=0)


def played(exchange, pass_time):
    """Bid, take, leave an order for the bots to take, and give all that happened up to the end."""
    (session,) = everything(exchange, A, "auction-sessions/", auction="DA", state="open")
    path, contract = (
        f"auction-sessions/{session['id']}/",
        everything(exchange, A, "contracts/", product=HOUR, state="open")[2],
    )
    order = {"contract": contract["id"], "area": "NL", "side": "BUY", "quantity": "30"}
    bid = {"portfolio": "TM001-T01", "bidding_level": "NL", "curves": CURVES}
    call(exchange, A, "POST", f"{path}linear-orders/", {"orders": [bid]})
    pass_time(exchange, MIDDLE)
    call(exchange, A, "POST", "orders/", order | {"price": "900", "quantity": "900"})
    pass_time(exchange, END)

    def until_the_end(route, field):
        return [row for row in everything(exchange, OPERATOR, route) if datetime.fromisoformat(row[field]) <= END]

    fixed = ("id", "user", "contract", "area", "side", "type", "entered_at")
    return {
        "trades": until_the_end("trades/", "executed_at"),
        "orders": [[row[name] for name in fixed] for row in until_the_end("orders/", "entered_at")],
        "result": call(exchange, OPERATOR, "GET", f"{path}results/"),
        "reports": [(row["id"], row["kind"], row["day"]) for row in everything(exchange, OPERATOR, "reports/")],
    }


def test_two_fresh_starts_and_a_reset_give_the_same_market_however_the_clock_moves(tmp_path):
    with RunningExchange(tmp_path / "one", *DEMO, env=ZONE | {"PYTHONHASHSEED": "1"}) as exchange:
        first = played(exchange, at_once)
        call(exchange, OPERATOR, "POST", "sandbox/reset/")
        after_reset = played(exchange, running)
    with RunningExchange(tmp_path / "two", *DEMO, env=ZONE | {"PYTHONHASHSEED": "2"}) as exchange:
        second = played(exchange, in_odd_steps)

    assert first == second
    assert first == after_reset
    own = {trade["executed_at"] for trade in first["trades"] if trade["buy_member"] == "TM001"}
    assert len(own) > 1, "the member has taken quotes, and the bots have taken its order later"
    assert len(first["trades"]) > 50
    assert first["reports"]
    assert any(curve["portfolio"] == "TM001-T01" for curve in first["result"]["curves"])
