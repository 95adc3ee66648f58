"""Orders are changed and listed through M7's API, under M7's ids and revisions."""

from queue import SimpleQueue

from journal.models import Event
from journal.turn import Entry
from markets.listing import Listing
from pmi.messages.orders import broadcasts, changes, open_orders
from pmi.messages.orders.causes import Cause, Causes
from tests.pmi.orders import area, codes, enter, errors, load, modify, orders_in, ordr, reported, resent, shown
from tests.pmi.support import refusal_of, xml
from tests.support.live import PATIENCE_SECONDS
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B
from trading.engine.rounds import Rounds


def test_a_change_that_loses_priority_makes_a_new_order_and_the_old_id_unknown(m7, rig):
    a, terms = m7.log_in(A), "action state revisionNo px qty initialQty clOrdrId"
    (first,) = enter(a, qty=5000, clOrdrId="one")
    assert errors(modify(a, "MODI", resent(first, qty=4000, displayQty=0, stopPx=0, ppd=0, validityRes="GFS"))) == []
    (reduced,) = reported(a)
    assert (shown([reduced], terms), reduced["ordrId"]) == (["UMOD ACTI 2 5000 4000 5000 one"], first["ordrId"])

    rig.pass_time(seconds=1)
    modify(a, "MODI", resent(reduced, px=5100, clOrdrId="two"), correlation_id="moved")
    old, second = reported(a)
    assert shown([old, second], terms) == ["UDEL IACT 3 5000 4000 5000 one", "UADD ACTI 1 5100 4000 4000 two"]
    assert old["ordrId"] == second["parentOrdrId"] == second["initialOrdrId"] == first["ordrId"] != second["ordrId"]
    assert (old["timestmp"], second["timestmp"][-7:], a.last.correlation_id) == (first["timestmp"], "01.000Z", "moved")

    rig.sell(B, "1", "51")
    (second,) = reported(a)
    assert shown([second], terms) == ["PEXE ACTI 2 5100 3000 4000 two"]
    assert errors(modify(a, "DELE", resent(old))) == [(2014, None, {0: first["ordrId"]})]
    stale = modify(a, "DELE", resent(second, revisionNo=1))
    assert errors(stale) == [(12580, "two", {0: second["ordrId"], 1: "2", 2: "1"})]
    assert f"Order {second['ordrId']} is at revision 2, not 1." in refusal_of(stale)[1]

    modify(a, "MODI", resent(second, qty=6000))
    old, third = reported(a)
    assert shown([old, third], terms) == ["UDEL IACT 3 5100 3000 4000 two", "UADD ACTI 1 5100 6000 6000 two"]
    assert (third["parentOrdrId"], third["initialOrdrId"]) == (second["ordrId"], first["ordrId"])
    assert orders_in(a.ask("OrdrReq")) == [third]
    assert codes(modify(a, "DELE", resent(old))) == [2014]

    assert rig.request(A, "PUT", "self-trade-prevention/", {"enabled": True}).status == 200
    refused = a.ask("OrdrEntry", xml("OrdrList", ordr(a, side="SELL")))
    assert f"own order {third['ordrId']}," in refusal_of(refused)[1]


def test_a_list_switches_each_order_that_it_can(m7, rig):
    a, b = m7.log_in(A), m7.log_in(B)
    (one,), (two,), (foreign,) = enter(a), enter(a, state="HIBE"), enter(b)

    def named(order, revision):
        return {"ordrId": order["ordrId"], "revisionNo": revision}

    assert errors(modify(a, "ACTI", named(one, 1))) == errors(modify(a, "ACTI", named(one, 1), named(two, 1))) == []
    assert shown(reported(a), "ordrId action revisionNo state") == [f"{two['ordrId']} UADD 2 ACTI"]
    unknown = {"ordrId": 2 * 10**15, "revisionNo": 1, "clOrdrId": "gone"}
    assert errors(modify(a, "DEAC", unknown, named(one, 1), named(foreign, 1), named(two, 1))) == [
        (2014, "gone", {0: "2000000000000000"}),
        (2014, None, {0: foreign["ordrId"]}),
        (12580, None, {0: two["ordrId"], 1: "2", 2: "1"}),
    ]
    assert (shown(reported(a), "action state"), load(a)) == (["UHIB HIBE"], 2 + 1 + 2 + 4)
    assert errors(modify(a, "DELE", named(one, 2), named(two, 2))) == []
    assert shown(reported(a), "action state revisionNo") == ["UDEL IACT 3"] * 2
    assert errors(modify(a, "DELE", named(one, 3))) == [(1155, None, {0: one["ordrId"]})]

    before = load(b)
    assert (codes(modify(b, "MODI", named(foreign, 1))), load(b)) == ([2031], before)
    assert (errors(modify(b, "STOP", *[resent(foreign)] * 2)), load(b)) == ([(1084, None, {0: "STOP"})], before + 1)
    assert codes(modify(b, "MODI", resent(foreign, type="I"), resent(foreign, ordrExeRestriction="IOC"))) == [90051] * 2


def test_a_deletion_counts_as_a_withdrawal_and_waits_for_a_round_on_its_renewed_order(m7, rig, monkeypatch):
    a = m7.log_in(A)
    (first,) = enter(a)
    modify(a, "MODI", resent(first, px=5100))
    _, renewed = reported(a)
    asked = []
    monkeypatch.setattr(changes, "is_held_by_round", lambda turn, item, member: asked.append(item.id))
    queue, queued = rig.exchange.gate.queue, SimpleQueue()
    monkeypatch.setattr(rig.exchange.gate, "queue", lambda job: (queued.put(job), queue(job)))
    with rig.exchange.sequencer.paused():
        a.publish(a.body("OrdrModify", xml("OrdrList", xml("Ordr", **resent(renewed))), ordrModType="DELE"))
        job = queued.get(timeout=PATIENCE_SECONDS)
        with rig.journal.turn() as turn, monkeypatch.context() as during_a_round:
            during_a_round.setattr(Rounds, "is_idle", False)
            job.must_wait(turn)
    assert (errors(a.response()), asked, job.withdraws) == ([], [int(first["ordrId"])], True)


def test_all_orders_of_a_user_an_account_or_a_member_are_switched_and_listed(m7, rig, monkeypatch):
    a, operator = m7.log_in(A), m7.log_in(OPERATOR)
    names, contracts = a.names, rig.journal.references[Listing].contracts.values()

    def change_all(kind, *products, client=a, offers="false", **scope):
        named = [f"<prodName>{names.products.m7.get(each, each)}</prodName>" for each in products]
        return codes(client.ask("ModifyAllOrdrs", *named, ordrModType=kind, inclPreArranged=offers, **scope))

    user, account = {"usrId": names.user_ids[A]}, {"acctId": "TM001-BG"}
    assert change_all("DELE", offers="true", **user) == []
    latest = {each.product.name: each.id for each in contracts if not each.is_pending}
    rig.buy(A, "1", "50")
    rig.buy(A, "1", "50", contract=latest[QUARTER], area="BE")
    rig.buy(A, "1", "50", contract=latest[HALF_HOUR], area="GB")
    rig.buy(A, "1", "50", type="OTC", counterparty="TM002-BG")

    assert change_all("DEAC", HOUR, QUARTER, **account) == []
    assert (rig.states(), load(a)) == (["HIBE", "HIBE", "ACTI", "ACTI"], 6)
    assert shown(orders_in(a.ask("OrdrReq")), "state") == ["HIBE", "HIBE", "ACTI"]
    hours = a.ask("OrdrReq", f"<prodName>{names.products.m7[HOUR]}</prodName>", inclPreArranged="true", **account)
    assert shown(orders_in(hours), "type") == ["O", "E"]
    assert len(orders_in(operator.ask("OrdrReq"))) == 3
    assert codes(a.ask("OrdrReq", acctId="TM002-BG")) == [10022]
    monkeypatch.setattr(open_orders, "MAX_ORDERS_LISTED", 3)
    assert len(orders_in(a.ask("OrdrReq"))) == 3
    assert codes(a.ask("OrdrReq", inclPreArranged="true")) == [92240]

    assert change_all("ACTI", **user) == change_all("DELE", dlvryAreaId=area(a, "BE"), **user) == []
    assert rig.states() == ["ACTI", "IACT", "ACTI", "ACTI"]
    member = {"mbrId": names.members.m7["TM001"]}
    assert change_all("DELE") + change_all("DELE", **user, **account) == [2074, 2074]
    assert change_all("DELE", **member) + change_all("DELE", usrId=names.user_ids[B]) == [10027, 12535]
    assert change_all("DELE", "Nothing", **account) + change_all("MODI", **user) == [2021, 1084]
    assert change_all("DELE", client=operator, **member) == []
    assert rig.states() == ["IACT", "IACT", "IACT", "ACTI"]
    assert change_all("DELE", offers="true", **user) == []
    assert rig.states() == ["IACT"] * 4


def test_a_large_change_is_reported_in_bounded_messages_that_all_carry_its_correlation_id(m7, rig, monkeypatch):
    monkeypatch.setattr(broadcasts, "ORDERS_PER_REPORT", 2)
    rig.send(A, "basket", execution="NONE", items=[rig.order()] * 5)
    a = m7.log_in(A)
    a.ask("ModifyAllOrdrs", ordrModType="DELE", inclPreArranged="true", acctId="TM001-BG", correlation_id="all")
    sizes = [(len(reported(a)), a.last.correlation_id) for _ in range(3)]
    assert sizes == [(2, "all"), (2, "all"), (1, "all")]


def test_events_give_the_same_reports_however_they_are_split(m7, rig):
    a, before = m7.log_in(A), rig.seq
    rig.buy(A, "3", "50", type="ICEBERG", peak="2")
    rig.sell(B, "2.5", "50")
    expected, first = ["UADD 2000", "PEXE 0", "IADD 1000", "PEXE 500"], []
    while len(first) < len(expected):
        first += reported(a)
    assert shown(first, "action qty") == expected
    source = broadcasts.ExecutionReports(m7.translator.context.broadcaster)
    for row in Event.objects.filter(seq__gt=before).order_by("seq").values_list(*Entry._fields):
        m7.in_loop(source.take([Entry(*row)]))
    assert [order for _ in range(3) for order in reported(a)] == first


def test_a_failed_turns_cause_is_not_given_to_the_events_that_take_its_numbers():
    causes = Causes()
    failed, stored = (Cause(5, 6, token, "TM001", name, None, None) for token, name in ((1, "failed"), (2, "stored")))
    causes.note(failed)
    causes.note(stored)
    causes.move_to(4)
    found = [causes.of(Entry(seq, "", "order", "", 2, "", None, None), "TM001") for seq in (4, 5, 6, 7)]
    assert found == [None, stored, stored, None]
    causes.move_to(7)
    assert causes.of(Entry(5, "", "order", "", 1, "", None, None), "TM001") is None


def test_a_list_cannot_modify_an_order_under_the_id_that_it_has_just_replaced(m7, rig):
    a = m7.log_in(A)
    (first,) = enter(a)
    refused = modify(a, "MODI", resent(first, px=5100), resent(first, px=5200, revisionNo=2))
    assert refusal_of(refused)[0] == 102
    assert "order 2 of 2" in refusal_of(refused)[1]
    assert shown(orders_in(a.ask("OrdrReq")), "px revisionNo") == ["5100 1"]
