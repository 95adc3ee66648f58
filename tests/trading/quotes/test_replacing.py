"""A quote replaces its balancing group's quote in a book."""

from tests.reports.surveillance.support import gist, scanned
from tests.support.network import set_capacity
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B, C
from tests.trading.brokers.setup import BROKER, HIDDEN, INSIDER, SERVED, end_assignment, open_broker
from tests.trading.files.support import fetch, file_of, outcomes, upload
from tests.trading.quotes.support import ids, levels, one, quote, side
from tests.trading.support import ONE_PM, iceberg, public_events, set_product, stop
from trading.engine import matching
from trading.gateway import waiting
from trading.quotes.commands import Quotes, SentQuote

DAY = "start=2027-01-12T00:00:00Z&end=2027-01-14T00:00:00Z"


def load(rig):
    return sum(omts for _, omts in rig.exchange.gate.recent_load("TM001"))


def faults(answer):
    return [(error["code"], error.get("index"), error.get("field")) for error in answer["errors"]]


def test_an_unchanged_side_keeps_its_place_and_a_missing_one_is_withdrawn(rig):
    bid, ask = ids(quote(rig, A, "5@49", "5@51"))
    behind = rig.buy(B, 1, 49)["id"], rig.sell(B, 1, 52)["id"]
    seq = rig.seq
    assert (ids(quote(rig, A, "5@49", "5@51")), rig.seq) == ([bid, ask], seq)

    assert ids(quote(rig, A, "5@49", "5@52")) == [bid, ask]
    assert [[order[0] for order in orders] for orders in rig.book()] == [[bid, behind[0]], [behind[1], ask]]
    assert "QUOTE" not in str([public_events(rig, 0), rig.get(B, f"books/{rig.hour}/NL/"), rig.get(B, "messages/")])
    (standing,) = rig.results(A, "quotes/")
    assert [(standing[s]["type"], standing[s]["revision"]) for s in ("bid", "ask")] == [("QUOTE", 1), ("QUOTE", 2)]
    assert (standing["balancing_group"], standing["market_area"], rig.results(B, "quotes/")) == ("TM001-BG", "NL", [])

    (result,) = quote(rig, A, ask="5@52")["results"]
    assert (result["bid"]["state"], result["ask"]["revision"]) == ("IACT", 2)
    assert [(each["bid"], each["ask"]["id"]) for each in rig.results(A, "quotes/")] == [(None, ask)]
    assert ids(rig.send(A, "quote", quotes=[one(rig) | {"ask": {"quantity": 0}}])) == [None, ask]
    assert ids(quote(rig, A)) == [None, None]
    assert (levels(rig), load(rig)) == ([["1.0@49.00"], ["1.0@52.00"]], 2 + 2 + 2 + 1 + 1 + 1)


def test_a_quote_jumps_over_the_old_one_in_any_process_and_after_a_restart(rig):
    first, other = ids(quote(rig, A, "5@49", "5@51")), rig.twin()
    assert ids(other.send(A, "quote", quotes=[one(rig, "5@60", "5@62")])) == first
    rig.restart()
    assert ids(quote(rig, A, "5@40", "5@42")) == first
    quote(rig, A)
    second = ids(quote(rig, A, "1@30", "1@31"))
    assert ids(other.send(A, "quote", quotes=[one(rig, "2@31", "2@32")])) == second != first
    assert (levels(rig), rig.results(OPERATOR, "trades/")) == ([["2.0@31.00"], ["2.0@32.00"]], [])


def test_a_stop_that_a_quote_sets_off_meets_the_new_quote(rig):
    quote(rig, A, "5@40", "5@55")
    rig.sell(B, 1, 50)
    rig.buy(C, 2, 70, **stop("50"))
    (result,) = quote(rig, A, "1@50", "5@60")["results"]
    assert (result["bid"]["state"], result["ask"]["filled"]) == ("IACT", "2.0")
    assert [trade["price"] for trade in rig.results(OPERATOR, "trades/")] == ["50.00", "60.00"]


def test_cash_is_checked_on_the_net_change_and_a_refused_quote_leaves_the_old_one_whole(rig):
    """In the pre-defined risk set, a bid at a positive price and an ask at a negative one each reserve their worth."""
    rig.set_limit(A, 100)
    assert quote(rig, A, "10@10", "5@11").status == 200
    assert quote(rig, A, "5@-30", "5@-20").status == 200
    assert quote(rig, A, "10@10", "5@11").status == 200
    book, seq = rig.book(), rig.seq
    error = quote(rig, A, "10@12", "5@13").error
    assert (error["needed"], error["free"], error["index"]) == ("20.00", "0.00", 0)
    assert quote(rig, A, "10@12").status == 422
    assert faults(quote(rig, A, "1@9", "1@9.001")) == [(1125, 0, "ask.price")]
    assert rig.request(A, "PUT", "self-trade-prevention/", {"enabled": True}).status == 200
    own, seq = rig.buy(A, 1, -1), rig.seq
    assert quote(rig, A, "1@-5", "1@-2").status == 422
    assert (rig.seq, rig.book()) == (seq, [[*book[0], (own["id"], "1.0", "-1.00")], book[1]])


def test_what_is_wrong_with_a_message_refuses_all_of_it(rig):
    rig.lift_rules(A)
    good, quarter = one(rig, "1@49", "1@51"), rig.contract("2027-01-13 12:00-12:15", QUARTER)
    later, seq = rig.contract(ONE_PM), rig.seq
    for quotes, expected in (
        ([], (92330, None, "quotes")),
        ([good] * 101, (92330, None, "quotes")),
        ([good, good | {"contract": quarter}], (1113, 1, "contract")),
        ([good | {"area": "DE-AMP"}, good | {"area": "DE-TTG"}], (1114, 1, "contract")),
        ([good, one(rig, "1@51", "1@50", contract=later)], (1115, 1, "price")),
        ([one(rig, "1@50", "1@50")], (1115, 0, "price")),
        ([good, good | {"contract": 999_999}], (2022, 1, "contract")),
        ([good | {"bid": side("-1@49")}], (1000, 0, "bid.quantity")),
    ):
        assert faults(rig.send(A, "quote", quotes=quotes)) == [expected]
    assert rig.send(A, "quote", quotes=[good | {"bid": {"quantity": 1}}]).error["field"] == "bid.price"
    assert rig.send(A, "quote", quotes=[good], balancing_group="TM002-BG").status == 403
    assert rig.send(A, "quote", quotes=[one(rig)], balancing_group="TM002-BG").status == 403
    assert rig.seq == seq

    results = rig.send(A, "quote", quotes=[good | {"contract": 999_999}, good], execution="NONE")["results"]
    assert (results[0]["errors"][0]["code"], results[1]["bid"]["state"]) == (2022, "ACTI")
    set_product(rig, allows_quotes=False)
    assert quote(rig, A, "1@49", "1@51").refusal == (422, 1116)
    assert (quote(rig, A).status, rig.states()) == (200, ["IACT", "IACT"])


def test_a_hundred_quotes_go_in_one_message_and_are_read_in_pages(rig):
    rig.lift_rules(A)
    contracts = rig.results(A, f"contracts/?product={QUARTER}&state=open&page_size=100")
    quotes = [one(rig, "1@9", "1@11", contract=contract["id"]) for contract in contracts]
    assert (len(rig.send(A, "quote", quotes=quotes)["results"]), load(rig)) == (100, 200)
    first = rig.get(A, "quotes/?page_size=99")
    assert {(each["bid"]["price"], each["ask"]["price"]) for each in first["results"]} == {("9.00", "11.00")}
    assert len(rig.results(A, first["next"].partition("/api/v1/")[2])) == 1


def test_a_message_that_fails_after_trading_tells_nothing_of_it_and_its_work_is_bounded(rig, monkeypatch):
    rig.sell(B, 20, 10, **iceberg("1"))
    rig.set_limit(A, 250)
    taking, later, seq = one(rig, "20@10"), rig.contract(ONE_PM), rig.seq
    refused = rig.send(A, "quote", quotes=[taking, one(rig, "10@10", contract=later)])
    assert (refused.error["index"], refused.error["free"]) == (1, "50.00")
    monkeypatch.setattr(matching, "MAX_BATCH_WORK", 10)
    refused = rig.send(A, "quote", quotes=[taking, one(rig, "1@10", contract=later)])
    assert (refused.error["code"], rig.seq) == (matching.refusals.TOO_MUCH_AT_ONCE.code, seq)


def test_a_key_keeps_a_repeat_from_refilling_a_side(rig):
    sent = {"quotes": [one(rig, "5@49", "5@51"), one(rig, "1@1", contract=999_999)], "execution": "NONE", "key": "k"}
    first = rig.send(A, "quote", **sent)
    rig.sell(B, 2, 49)
    rig.restart()
    again = rig.send(A, "quote", **sent)
    assert (again["is_repeat"], again["results"][0]["bid"]["quantity"]) == (True, "3.0")
    assert again["results"][1] == first["results"][1]
    assert quote(rig, A, "5@49", key="k").error["field"] == "key"
    assert quote(rig, A, "5@49", "5@51")["results"][0]["bid"]["quantity"] == "5.0"


def test_a_side_is_an_order_that_keeps_the_rules_of_its_quote(rig):
    bid = rig.buy(A, 5, 49, type="QUOTE")["id"]
    assert rig.buy(A, 5, 48, type="QUOTE").refusal == (422, 1031)
    assert rig.sell(A, 5, 51, type="QUOTE", restriction="FOK").refusal == (422, 1044)
    assert rig.sell(A, 5, 49, type="QUOTE").refusal == (422, 1115)
    same, ask = ids(quote(rig, A, "5@49", "5@51"))
    assert (same, rig.send(A, "modify", id=bid, price="50").status) == (bid, 200)
    assert rig.send(A, "all", action="hibernate")["count"] == 2
    assert rig.send(A, "modify", id=bid, price="51").refusal == (422, 1115)
    assert rig.send(A, "activate", id=ask).status == 200
    new_bid, same = ids(quote(rig, A, "5@50", "5@51"))
    assert (rig.states(), new_bid > ask, same) == (["IACT", "ACTI", "ACTI"], True, ask)


def test_a_quote_is_its_groups_whoever_sends_it(rig):
    rig.add_user("COLLEAGUE", "trader", "TM001")
    bid, _ = ids(quote(rig, A, "5@49", "5@51"))
    (result,) = quote(rig, "COLLEAGUE", "5@49", "5@52")["results"]
    assert (result["bid"]["id"], result["bid"]["user"], result["ask"]["user"]) == (bid, A, "COLLEAGUE")
    (result,) = quote(rig, OPERATOR, "5@48", "5@52", on_behalf_of=A)["results"]
    assert (result["bid"]["id"], result["bid"]["last_action"], result["bid"]["actor"]) == (bid, "AMOD", OPERATOR)

    rig.send(A, "quote", quotes=[one(rig, "1@9", area="DE-AMP")])
    rig.send(A, "quote", quotes=[one(rig, "2@9", area="DE-TTG")])
    assert levels(rig, "DE-AMP") == [["2.0@9.00"], []]
    rig.operate("POST", "halts/", {"scope": "area", "area": "DE-TTG"})
    assert rig.send(A, "quote", quotes=[one(rig, "2@9", area="DE-TTG")]).status == 422


def test_a_broker_quotes_on_its_clients_cash_without_learning_the_limit(rig):
    open_broker(rig).set_limit(A, 100)
    quote(rig, INSIDER, ask="1@90")
    refused = quote(rig, BROKER, "11@10", "1@80", balancing_group=SERVED).error
    assert (refused["needed"], "free" in refused, "100" in refused["message"]) == ("110.00", False, False)
    assert quote(rig, BROKER, balancing_group=HIDDEN).status == 403
    sent = {"balancing_group": SERVED, "key": "k"}
    assert quote(rig, BROKER, "10@10", "1@80", **sent).status == 200
    assert (rig.cash(A)["current"], [q["balancing_group"] for q in rig.results(BROKER, "quotes/")]) == (
        "0.00",
        [SERVED],
    )
    end_assignment(rig)
    assert (ids(quote(rig, BROKER, "10@10", "1@80", **sent)), rig.results(BROKER, "quotes/")) == ([None, None], [])


def test_a_quote_obeys_its_books_phase(rig):
    rig.sell(B, 1, 50)
    rig.operate("POST", f"contracts/{rig.hour}/phase/", {"phase": "AUCT"})
    quote(rig, A, "1@40", "1@45")
    quote(rig, A, "1@55", "1@60")
    assert levels(rig) == [["1.0@55.00"], ["1.0@50.00", "1.0@60.00"]]
    rig.operate("POST", f"contracts/{rig.hour}/phase/", {"phase": "CONT"})
    assert levels(rig) == [[], ["1.0@60.00"]]


def test_a_withdrawal_deletes_only_quotes(rig):
    quote(rig, A, "5@49", "5@51")
    quote(rig, B, "5@48", "5@52")
    rig.buy(A, 1, 47)
    assert rig.send(A, "withdraw_quotes", product=QUARTER, contract=rig.hour).refusal == (422, 1117)
    assert rig.send(A, "withdraw_quotes", product=QUARTER)["count"] == 0
    assert rig.send(A, "withdraw_quotes", product=HOUR, contract=rig.hour, side="SELL")["count"] == 1
    assert rig.send(A, "withdraw_quotes")["count"] == 1
    assert rig.send(OPERATOR, "withdraw_quotes", member="TM002")["count"] == 2
    assert levels(rig) == [["1.0@47.00"], []]


def test_a_quote_trades_across_a_border_and_waits_for_a_round(rig, monkeypatch):
    set_capacity(rig, {"DE>NL": 3})
    rig.sell(B, 5, 50, area="DE-AMP")
    (result,) = quote(rig, A, "5@50", "5@55")["results"]
    assert (result["bid"]["filled"], [row["net"] for row in rig.results(A, "positions/?" + DAY)]) == (
        "3.0",
        ["3.0"] * 4,
    )
    monkeypatch.setattr(waiting, "is_pending_for", lambda turn, contract, last: contract == rig.hour)
    with rig.journal.turn() as turn:
        for contract, is_held in ((rig.hour, True), (rig.hour + 1, False)):
            command = Quotes(quotes=[SentQuote(contract=contract, area="NL")])
            assert waiting.is_held_by_round(turn, command, "TM001") is is_held


def test_a_message_moves_quotes_on_both_sides_of_a_border_without_meeting_the_old_ones(rig):
    def move(bid, ask, /, **abroad):
        return rig.send(A, "quote", quotes=[one(rig, bid, ask), one(rig, bid, ask, area="DE-AMP") | abroad])

    set_capacity(rig, {"DE>NL": 100, "NL>DE": 100})
    move("2@20", "2@21")
    before = rig.results(A, "quotes/")
    assert move("2@22", "2@23", ask=side("2@23.001")).status == 422
    assert rig.results(A, "quotes/") == before
    for bid, ask in (("2.0@21.00", "2.0@22.00"), ("2.0@10.00", "2.0@11.00")):
        assert move(bid, ask).status == 200
        assert (rig.results(A, "trades/"), levels(rig)) == ([], [[bid] * 2, [ask] * 2])


def test_ordinary_requoting_is_no_spoofing_but_pulling_a_large_side_is(rig):
    quote(rig, A, "200@49", "200@51")
    rig.buy(B, 1, 51)
    for bid, ask in (("200@49.50", "200@51.50"), ("200@48.50", "200@50.50"), ("200@49", "200@51")):
        quote(rig, A, bid, ask)
    assert scanned(rig) == []
    quote(rig, A, ask="200@51")
    assert gist(scanned(rig)) == [("spoofing", ["TM001"], [1])]


def test_a_download_of_open_orders_with_quotes_uploads_again(rig):
    quote(rig, A, "5@49", "5@51")
    download = fetch(rig, "export/?type=csv").getvalue()
    assert outcomes(upload(rig, download)) == ["unchanged", "unchanged"]
    assert outcomes(upload(rig, download.replace(b"51.00", b"52.00"))) == ["unchanged", "changed"]
    assert outcomes(upload(rig, file_of("BUY,1,2,QUOTE", more="type"))) == ["entered"]
    assert len(rig.results(A, "quotes/")) == 2
