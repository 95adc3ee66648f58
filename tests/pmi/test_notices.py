from collections import defaultdict
from datetime import timedelta

from markets.models import Contract
from messages.models import Notice
from pmi.messages.notices import history
from reference.kinds import GROUPS, USERS
from tests.pmi.listening import DAY, MARK, add_colleagues, heard, listed
from tests.pmi.support import refusal_of
from tests.support.rig import HOUR, OPERATOR, START, A, B, C
from trading.notices import derived_notices


def variables(message):
    return {int(number): value for number, value in listed(message, "Var", "id", "value")}


def by_code(got):
    return {int(message.get("messageCode")): message for message in got.of("Msg")}


def test_each_user_gets_the_notices_that_rest_lists_for_it(m7, rig):
    users = A, B, C, *add_colleagues(rig), OPERATOR, "CLEARING", "VENDOR01"
    clients = list(map(m7.log_in, users))
    heard(rig, *clients)
    seq = rig.seq
    rig.sell(B, 2, 50)
    rig.send(A, "recall", id=rig.buy(A, 1, 50)["trades"][0]["id"])
    rig.buy(OPERATOR, 1, 40, on_behalf_of=A)
    rig.buy(A, 1, 50, type="OTC", counterparty="TM003-BG")
    rig.set_limit(A, 500_000)
    rig.operate("POST", "messages/", {"text": "For Belgium", "market_area": "BE"})

    counts = []
    for user, client, got in zip(users, clients, heard(rig, *clients), strict=True):
        told = {}
        for routine in ("true", "false"):
            rows = rig.results(user, f"messages/?routine={routine}")
            told[routine] = [(m["seq"], m["id"], m["text"]) for m in rows[::-1] if m["seq"] > seq and m["text"] != MARK]
        columns = "Msg", "msgId", "messageCode", "txt"
        stored = listed(client.ask("MsgReq", type="ALL", **DAY), *columns)
        assert sorted((int(n), int(code), text) for n, code, text in got.values(*columns)) == told["true"], user
        assert [(int(n), int(code), text) for n, code, text in stored if int(n) > seq and text != MARK] == told["false"]
        counts.append(len(told["true"]))
    assert min(counts) > 0


def test_variables_have_dfs200s_numbers_and_tell_no_more_than_the_text(m7, rig):
    client, outsider, operator = m7.log_in(A), m7.log_in(C), m7.log_in(OPERATOR)
    names, contract = client.names, Contract.objects.get(id=rig.hour).name
    order = rig.buy(A, 5, 49)
    renewed = rig.send(A, "modify", id=order["id"], price="50")["m7"]["id"]
    rig.send(A, "recall", id=rig.sell(B, 2, 50)["trades"][0]["id"])
    rig.sell(OPERATOR, 1, 70, on_behalf_of=B)
    own, public, admin = map(by_code, heard(rig, client, outsider, operator))

    assert variables(own[11]) == {2: "Buy", 3: contract, 4: "5.0", 5: "49.00", 18: "MW", 23: "EUR"}
    assert variables(own[51]) == {2: "Buy", 3: contract, 4: "2.0", 5: "50.00", 7: "3.0", 18: "MW", 23: "EUR"}
    assert f"order {renewed} " in own[51].get("txt")
    assert listed(own[11], "Msg", "type", "svrty", "prod", "acctId", "nonPersistent", "mktSupervisionMsg") == [
        ("PRIVATE", "LOW", names.products.m7[HOUR], "TM001-BG", "true", "false")
    ]
    assert variables(own[54]) == {3: contract, 4: "2.0", 5: "50.00", 18: "MW", 23: "EUR"}
    assert variables(public[56]) == {3: contract, 4: "2.0", 18: "MW"}
    assert listed(public[56], "Msg", "type", "acctId", "nonPersistent") == [("PUBLIC", None, None)]
    assert (variables(admin[12])[0], variables(admin[12])[20]) == (names.users.m7[OPERATOR], "TM002")
    assert variables(admin[62])[0] == names.users.m7[A]


def test_a_long_text_is_cut_and_the_history_is_bounded(m7, rig, monkeypatch):
    other, _ = add_colleagues(rig)
    rig.change(USERS, A, balancing_groups=["TM001-BG", "OTHER-BG"])
    client = m7.log_in(A)
    rig.pass_time(seconds=1)
    rig.buy(OPERATOR, 1, 40, on_behalf_of=other)
    for severity in ("info", "warning", "critical"):
        rig.operate("POST", "messages/", {"text": "<é>" * 333, "severity": severity})

    def ask(kind, **more):
        return client.ask("MsgReq", type=kind, **DAY | {"startDate": "2027-01-12T15:00:01Z"} | more)

    public = ask("PUBLIC")
    assert listed(public, "Msg", "svrty", "mktSupervisionMsg") == [("LOW", "true"), ("HIG", "true"), ("URG", "true")]
    assert {(len(m.get("txt")), len(variables(m)[6])) for m in public.iter("Msg")} == {(300, 255)}
    assert listed(ask("PRIVATE"), "Msg", "messageCode") == ["13"]
    assert listed(ask("PRIVATE", acctId="TM001-BG"), "Msg", "messageCode") == []
    assert refusal_of(ask("ALL", acctId="TM002-BG"))[0] == 2025

    monkeypatch.setattr(history, "MAX_MESSAGES", 3)
    assert (ask("PUBLIC").get("truncated"), ask("ALL").get("truncated")) == ("false", "true")
    assert listed(ask("ALL"), "Msg", "svrty") == ["LOW", "HIG", "URG"]
    Notice.objects.filter(kind_id=13).update(at=START - timedelta(days=5), variables=None)
    assert listed(ask("PRIVATE", startDate="2027-01-01T00:00:00Z", endDate="2027-01-09T00:00:00Z"), "Msg", "txt") == []


def test_a_change_of_the_throttling_status_is_message_168_or_166(m7, rig):
    client, outsider, operator = m7.log_in(A), m7.log_in(B), m7.log_in(OPERATOR)
    rig.set_rules(A, {"window": 10, "l1": 1, "l2": 2, "tolerance": 5, "cooldown": 5})
    for label in ("one", "two"):
        rig.buy(A, 1, 50, correlation_id=label)
    rig.set_rules(A)
    rig.buy(A, 1, 50)  # This follows the last change through the queue.
    own, foreign, admin = (
        [(m.get("messageCode"), variables(m)) for m in got.of("Msg") if m.get("messageCode") in ("166", "168")]
        for got in heard(rig, client, outsider, operator)
    )
    assert (foreign, admin) == ([], own)
    assert [(code, told[26]) for code, told in own] == [
        ("168", "WARNING"),
        ("168", "RESTRICTED"),
        ("166", "NO_RESTRICTION"),
    ]
    assert own[1][1] == {
        0: client.names.users.m7[A],
        20: "TM001",
        26: "RESTRICTED",
        27: "2027-01-12T15:00:00.000Z",
        28: "RESTRICTED",
        29: "NO_RESTRICTION",
        30: "TM001-BG",
        31: "two",
    }
    assert own[2][1].keys() == own[1][1].keys()


def test_no_notice_is_derived_for_a_member_that_does_not_listen(m7, rig, monkeypatch):
    client, derive, derived = m7.log_in(B), derived_notices.routine_event, []
    monkeypatch.setattr(derived_notices, "routine_event", lambda *event: derived.append(event[1]) or derive(*event))
    rig.buy(A, 1, 50)
    heard(rig, client)
    assert "order" not in derived
    rig.buy(B, 1, 50)
    assert "11" in heard(rig, client)[0].values("Msg", "messageCode")
    assert derived.count("order") == 1


def test_an_account_with_dots_in_its_code_shares_no_key_with_anothers_notices(m7, rig):
    dotted = f"A.msg.{HOUR}"
    rig.create(GROUPS, code="A", name="Short", member="TM001", products=[HOUR], areas=["NL"])
    rig.create(GROUPS, code=dotted, name="Dotted", member="TM002", products=[HOUR], areas=["NL"])
    rig.add_user("SHORT", "trader", "TM001", ["A"])
    rig.add_user("DOTTED", "trader", "TM002", [dotted])
    clients = m7.log_in("SHORT"), m7.log_in("DOTTED")
    for price in (40, 41):
        rig.buy("SHORT", 1, price)
        rig.change(GROUPS, dotted, name=f"Dotted {price}")
        own, other = heard(rig, *clients)
        assert ("11" in own.values("Msg", "messageCode"), len(other.of("AcctChangeRprt"))) == (True, 1)

    for queue in ("m7.broadcastQueue.SHORT", "m7.broadcastQueue.DOTTED"):
        numbers = defaultdict(list)
        for message in m7.sent:
            if message.sequence and queue in message.queues:
                numbers[message.key].append(message.sequence)
        assert all(own == list(range(own[0], own[-1] + 1)) for own in numbers.values()), numbers
