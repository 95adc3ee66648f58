"""The detectors on tables of cases, under the default thresholds. A case's events are in order, and have seconds."""

from datetime import UTC, datetime, timedelta

from base.units import millionths
from reports.surveillance.detectors import closing, round_trips, self_trades, spoofing
from reports.surveillance.detectors.evidence import Revision, Thresholds, Trade

NOON = datetime(2027, 1, 12, 12, tzinfo=UTC)
DEFAULTS = Thresholds()


def at(seconds):
    return NOON + timedelta(seconds=float(seconds))


def trade_of(number, text):
    """`5 A>B 10@50` says that after 5 s A sold B 10 MW at 50. The buyer's order came last, unless a word follows."""
    seconds, parties, terms, *how = text.split()
    (seller, buyer), (quantity, price) = parties.split(">"), map(millionths, terms.split("@"))
    kind, aggressor = "OTC" if how == ["otc"] else "BOOK", "SELL" if how == ["hit"] else "BUY"
    return Trade(number, number, at(seconds), price, quantity, kind, aggressor, buyer, seller, 0, 0)


def trades_of(text):
    return [trade_of(number, each) for number, each in enumerate(text.split(","), 1)]


def told(findings):
    return [(*found.members, [fact.trade for fact in found.facts if fact.action == "traded"]) for found in findings]


def test_self_trades():
    trades = trades_of("0 A>A 1@50, 1 A>B 1@50, 2 B>B 1@50 otc")

    assert told(self_trades.find(trades, after=0)) == [("A", [1]), ("B", [3])]
    assert told(self_trades.find(trades, after=1)) == [("B", [3])]


ROUND_TRIPS = {
    "0 A>B 10@50, 5 B>A 10@50": [1, 2],
    "0 B>A 10@-20, 300 A>B 9@-19": [1, 2],
    "0 A>B 10@0 otc, 5 B>A 10@0 otc": [1, 2],
    "0 A>B 10@50, 5 B>A 4@50, 6 B>A 6@51": [1, 2, 3],
    "0 A>B 30@50, 1 A>B 4@50, 2 A>B 6@50, 5 B>A 10@50": [2, 3, 4],
    "0 A>B 10@50, 1 A>B 3@50, 2 B>A 1@50, 5 B>A 10@50": [1, 4],
    "0 A>B 10@50, 5 B>A 10@50 hit": [1, 2],
    "0 A>B 10@50, 1 C>B 9.9@50, 2 C>D 500@50, 5 B>A 10@50": [1, 4],
    "0 A>B 10@50, 301 B>A 10@50": None,
    "0 A>B 10@50, 5 B>A 8.9@50": None,
    "0 A>B 10@50, 5 B>A 10@47.49": None,
    "0 A>B 10@50, 5 B>C 10@50": None,
    "0 A>B 10@50, 5 A>B 10@50": None,
    "0 A>A 10@50, 5 A>A 10@50": None,
    "0 A>B 10@50, 1 C>B 10@50, 5 B>A 10@50": None,
    "0 A>B 5@80.10, 5 B>A 5@79.90 hit": None,  # A is a market maker.
}


def test_round_trips():
    found = {case: told(round_trips.find(trades_of(case), DEFAULTS, after=0)) for case in ROUND_TRIPS}

    assert found == {case: [("A", "B", ids)] if ids else [] for case, ids in ROUND_TRIPS.items()}
    assert told(round_trips.find(trades_of("0 A>B 10@50, 5 B>A 10@50"), DEFAULTS, after=2)) == []


# `0 x 200@49 UMOD` is a revision of A's bid x, with what it then shows and the command that made it.
SPOOFING = {
    "0 x 200@49, 1 A>B 1@50, 2 x 0@49 UDEL": [("deleted", 200)],
    "0 x 100@49, 1 A>B 20@50, 61 x 0@49 UHIB": [("hibernated", 100)],
    "0 x 200@49, 1 A>B 1@50, 2 x 100@49 UMOD": [("cut", 100)],
    "0 x 200@49, 1 A>B 1@50, 2 x 200@48 UMOD, 3 x 200@47 UMOD": [("moved", 200)],
    "0 x 60@49, 0 y 60@48, 1 A>B 1@50, 2 x 0@49 UDEL, 3 y 10@48 UMOD": [("deleted", 60), ("cut", 50)],
    "0 x 60@49, 0 y 60@48, 1 A>B 1@50, 2 x 0@49 UDEL, 3 A>B 1@50, 4 y 0@48 UDEL": [("deleted", 60), ("deleted", 60)],
    "0 A>B 500@50, 1 x 200@49, 2 A>B 1@50, 3 x 0@49 UDEL": [("deleted", 200)],
    "0 x 99.9@49, 1 A>B 1@50, 2 x 0@49 UDEL": [],
    "0 x 200@49, 1 A>B 1@50, 61.001 x 0@49 UDEL": [],
    "0 x 100@49, 1 A>B 20.1@50, 2 x 0@49 UDEL": [],
    "0 x 100@49, 1 A>B 15@50, 1 A>B 15@50, 2 x 0@49 UDEL": [],
    "0 x 200@49, 1 x 0@49 UDEL, 2 A>B 1@50": [],
    "0 A>B 1@50, 1 x 200@49, 2 x 0@49 UDEL": [],
    "0 x 200@49, 1 A>B 1@50, 2 x 0@49": [],  # It was filled, or the exchange took it out.
    "0 x 200@49, 1 A>B 1@50, 2 x 50@49, 3 x 0@49 UDEL": [],
    "0 x 200@49, 1 A>B 1@50, 2 x 200@47.01 UMOD, 3 x 200@55 UMOD": [],
    "0 x 60@49, 1 A>B 1@50, 2 x 1@49 UMOD, 3 x 60@49 UMOD, 4 x 1@49 UMOD": [],
}


def withdrawn_in(case, side="BUY", after=0):
    orders, trades = {}, []
    for number, text in enumerate(case.split(","), 1):
        seconds, name, terms, *command = text.split()
        if ">" in name:
            trades.append(trade_of(number, text))
        else:
            shown, price = map(millionths, terms.split("@"))
            orders.setdefault(name, []).append(Revision(number, at(seconds), price, shown, *command or [None]))
    findings = spoofing.find("A", side, orders, trades, DEFAULTS, after=after)
    facts = [fact for found in findings for fact in found.facts if fact.action not in ("traded", "rested")]
    return [(fact.action, fact.quantity // 10**6) for fact in facts]


def test_spoofing():
    assert {case: withdrawn_in(case) for case in SPOOFING} == SPOOFING
    assert withdrawn_in("0 x 200@51, 1 B>A 1@50, 2 x 200@53 UMOD", "SELL") == [("moved", 200)]
    assert withdrawn_in("0 x 200@51, 1 B>A 1@50, 2 x 200@49 UMOD", "SELL") == []
    assert withdrawn_in("0 x 200@49, 1 A>B 1@50, 2 x 0@49 UDEL", after=3) == []


# The settlement window is from 1,000 s to 2,000 s, and the close is at 3,600 s.
MARKING = {
    "0 A>B 5@50, 3000 A>C 1@55": [("C", [2])],
    "0 A>B 5@50, 1000 C>A 1@20": [("C", [2])],
    "0 A>B 5@-10, 1999 A>C 1@0 hit": [("C", [2])],
    "0 A>B 5@50, 3500 A>C 1@52, 3501 B>C 1@54, 3502 A>C 1@56, 3503 A>C 1@58": [("C", [2, 3, 4]), ("C", [5])],
    "3500 A>B 5@50, 3501 A>B 5@50, 3502 A>B 1@90": [("B", [3])],
    "0 A>B 5@50, 3500 A>C 1@80, 3501 A>D 1@80": [("C", [2])],  # D only follows.
    "0 A>B 5@50, 3500 A>C 1@80, 3501 D>B 1@50": [("C", [2])],  # D only brings the price back.
    "0 A>B 5@50, 999 A>C 1@80": [],
    "0 A>B 5@50, 2000 A>C 1@80": [],
    "0 A>B 5@50, 2999 A>C 1@80": [],
    "0 A>B 5@100, 3500 A>C 1@109.99": [],
    "0 A>B 5@1, 3500 A>C 1@5.99": [],
    "3500 A>C 1@500": [],
    "0 A>B 5@50, 3500 C>C 1@80, 3501 A>C 1@80 otc": [],  # These set no price.
}


def test_marking_the_close():
    close = closing.Closing(at(3_600), at(1_000), at(2_000))

    assert {case: told(closing.find(trades_of(case), close, DEFAULTS, after=0)) for case in MARKING} == MARKING
    assert told(closing.find(trades_of("0 A>B 5@50, 3000 A>C 1@55"), close, DEFAULTS, after=2)) == []
