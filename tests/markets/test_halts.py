"""Halts of the market, an area and a contract, with the codes and notices of DFS200."""

import pytest

from tests.support.rig import HOUR, OPERATOR, A, B, C

MARKET = {"scope": "market"}
AMPRION = {"scope": "area", "area": "DE-AMP"}


def codes(rig, order, area):
    """With what entering, modifying, activating and deleting are answered."""
    answers = [rig.buy(A, 1, 50, area=area), rig.send(A, "modify", id=order, price=1)]
    answers += [rig.send(A, "activate", id=order), rig.send(A, "delete", id=order)]
    return [answer.refusal[1] if answer.status == 422 else answer.status for answer in answers]


def test_a_market_halt_hibernates_everything_and_resuming_revives_nothing(rig):
    order = rig.buy(A, 1, 50)["id"]
    rig.sell(B, 1, 60, area="DE-AMP")

    rig.operate("POST", "halts/", MARKET)

    assert (rig.states(), rig.book(), rig.cash(A)["consumption"]) == (["HIBE", "HIBE"], [[], []], "0.00")
    assert rig.stored({"id": order})["last_action"] == "SHIB"
    assert codes(rig, order, "NL") == [10020, 10019, 10021, 2020]
    assert rig.send(A, "all", action="delete").refusal == (422, 2020)
    assert rig.results("VENDOR01", "halts/") == [
        MARKET | {"area": None, "contract": None, "at": "2027-01-12T15:00:00Z"}
    ]
    assert rig.refused("POST", "halts/", MARKET)[0] == 1134
    rig.operate("POST", "halts/resume/", MARKET)
    assert rig.refused("POST", "halts/resume/", MARKET)[0] == 2048
    assert (rig.states(), rig.send(A, "activate", id=order)["state"]) == (["HIBE", "HIBE"], "ACTI")
    assert (rig.told(A), rig.told(OPERATOR)) == ([91, 92], [93, 91, 98, 94, 92, 97])
    assert OPERATOR not in str(rig.get(A, "messages/"))


def test_an_area_halt_leaves_the_rest_of_a_shared_book_trading(rig):
    order = rig.buy(A, 1, 51, area="DE-AMP")["id"]
    rig.buy(A, 1, 50, area="DE-TTG")

    rig.operate("POST", "halts/", AMPRION)

    assert codes(rig, order, "DE-AMP") == [1008, 1009, 1010, 13000]
    assert rig.sell(B, 2, 50, area="DE-TTG").fills == [("1.0", "50.00")]


def test_a_halted_area_does_not_keep_a_trader_from_pulling_its_other_orders(rig):
    rig.buy(A, 1, 50, area="DE-AMP")
    rig.buy(A, 1, 50)
    rig.operate("POST", "halts/", AMPRION)

    assert rig.send(A, "all", action="delete")["count"] == 1

    assert rig.states() == ["HIBE", "IACT"]


def test_a_market_area_switches_all_of_its_own_and_tells_those_who_trade_there(rig):
    rig.operate("PATCH", "balancing-groups/TM002-BG/", {"areas": ["NL"]})
    rig.operate("POST", "halts/", AMPRION)

    rig.operate("POST", "halts/", {"scope": "area", "market_area": "DE"})

    assert [halt["area"] for halt in rig.results(A, "halts/")] == ["DE-AMP", "DE-TTG"]
    rig.operate("POST", "halts/resume/", {"scope": "area", "market_area": "DE"})
    assert (rig.results(A, "halts/"), rig.told(A), rig.told(B)) == ([], [101, 101, 102, 99, 99], [102])


def test_setting_a_state_again_is_refused_and_operators_are_told(rig):
    germany = {"scope": "area", "market_area": "DE"}
    assert [rig.refused("POST", "halts/resume/", target)[0] for target in (AMPRION, germany)] == [2048, 2048]
    rig.operate("POST", "halts/", {"scope": "area", "area": "GB"})
    rig.operate("POST", "halts/", germany)

    assert [rig.refused("POST", "halts/", target)[0] for target in (AMPRION, germany)] == [1134, 1134]

    assert [n for n in rig.told(OPERATOR) if n > 103] == [105, 107, 104, 106]
    assert rig.told(A) == [101, 101, 101, 102]
    assert rig.results("VENDOR01", "messages/")[0]["text"].endswith("now: DE-AMP, DE-TTG, GB.")


def test_a_contract_is_halted_by_area_and_cannot_resume_in_a_halted_one(rig):
    order = rig.buy(A, 1, 50, area="DE-AMP")["id"]
    rig.buy(A, 1, 50)
    rig.buy(A, 1, 50, area="DE-AMP", contract=rig.hour - 1)
    contract = {"scope": "contract", "contract": rig.hour}

    rig.operate("POST", "halts/", contract | {"area": "DE-AMP"})

    assert rig.states() == ["HIBE", "ACTI", "ACTI"]
    assert codes(rig, order, "DE-AMP") == [12540, 12551, 12551, 200]
    rig.operate("POST", "halts/", AMPRION)
    assert rig.refused("POST", "halts/resume/", contract)[0] == 2049
    rig.operate("POST", "halts/resume/", AMPRION)
    assert rig.buy(A, 1, 50, area="DE-AMP").refusal == (422, 12540)
    rig.operate("POST", "halts/resume/", contract)
    assert rig.buy(A, 1, 50, area="DE-AMP").status == 201


def test_a_target_that_is_not_clear_halts_nothing(rig):
    for target, refusal in [
        ({}, (2031, "scope")),
        (MARKET | {"area": "NL"}, (102, "area")),
        ({"scope": "area"}, (102, "area")),
        ({"scope": "area", "area": "AT"}, (2008, "area")),
        ({"scope": "area", "market_area": "AT"}, (2004, "market_area")),
        ({"scope": "contract"}, (102, "contract")),
        ({"scope": "contract", "contract": 10**9}, (2022, "contract")),
        ({"scope": "contract", "contract": rig.hour, "area": "GB"}, (12555, None)),
    ]:
        assert rig.refused("POST", "halts/", target) == refusal, target
    assert rig.results(A, "halts/") == []


def test_a_halt_holds_in_another_process_and_after_a_restart(rig):
    other = rig.twin()
    other.buy(A, 1, 50)

    rig.operate("POST", "halts/", MARKET)
    rig.restart()

    assert other.buy(A, 1, 50).refusal == rig.buy(A, 1, 50).refusal == (422, 10020)


def test_a_large_halt_goes_on_in_batches_and_nothing_under_it_trades_meanwhile(rig, request):
    for price in range(60, 50, -1):
        rig.buy(A, 1, price, area="DE-AMP")
    rig.buy(C, 1, 40, area="DE-TTG")
    request.getfixturevalue("small_turns")

    rig.operate("POST", "halts/", AMPRION)

    assert rig.states().count("HIBE") == 2
    assert rig.differences() == []
    assert rig.sell(B, 1, 30, area="DE-TTG").fills == [("1.0", "40.00")]
    assert rig.states()[:10] == ["HIBE"] * 10


@pytest.mark.logs_errors
def test_a_halt_is_not_lifted_before_its_last_batch_which_a_restart_does_not_lose(rig, request):
    for _ in range(9):
        rig.buy(A, 1, 50)
    request.getfixturevalue("small_turns")
    rig.operate("POST", "halts/", MARKET)

    assert rig.request(OPERATOR, "POST", "halts/resume/", MARKET).status == 503
    rig.restart()
    rig.journal.run_due()

    rig.operate("POST", "halts/resume/", MARKET)
    assert rig.states() == ["HIBE"] * 9


def test_an_area_that_joins_a_halted_market_area_or_contract_is_halted_too(rig):
    rig.operate("POST", "halts/", {"scope": "area", "market_area": "DE"})
    rig.operate("POST", "halts/", {"scope": "contract", "contract": rig.hour})
    rig.operate("POST", "halts/", {"scope": "contract", "contract": rig.hour - 1, "area": "NL"})

    for code, market_area in (("DE-NEW", "DE"), ("NL-NEW", "NL")):
        rig.operate("POST", "delivery-areas/", {"code": code, "name": code, "market_area": market_area})
    rig.operate("POST", f"products/{HOUR}/deactivate/")
    rig.operate("PATCH", f"products/{HOUR}/", {"areas": ["DE-AMP", "GB"]})
    rig.operate("POST", f"products/{HOUR}/activate/")

    assert [halt["area"] for halt in rig.results(A, "halts/") if halt["scope"] == "area"] == [
        "DE-AMP",
        "DE-TTG",
        "DE-NEW",
    ]
    assert rig.buy(A, 1, 50, area="GB").refusal == (422, 12540)
    assert rig.buy(A, 1, 50, area="GB", contract=rig.hour - 1).status == 201
