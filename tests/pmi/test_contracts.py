from datetime import UTC, datetime, timedelta

from markets import halts, holidays
from pmi.messages.reference import contract_inquiry
from reference import kinds
from tests.pmi.support import checked_xml, refusal_of, xml
from tests.support.outside import case_file
from tests.support.rig import HOUR, OPERATOR, QUARTER, START, A, B, C

NL = "10YNL----------L"
EVENING = {"startDate": "2027-01-13T19:00:00Z", "endDate": "2027-01-13T23:00:00"}
"""These dates have the last four hours of the day that is open."""


def ask(client, **dates):
    return client.ask("ContractInfoReq", xml("prodName", HOUR), **dates or EVENING).findall("*/Contract")


def by_id(client, contract):
    return client.ask("ContractInfoReq", xml("contractId", str(contract)))


def standing(node):
    return node.get("state"), node.get("tradingPhase")


def in_area(contract, area=NL):
    return standing(contract.find(f"DlvryAreaState[@dlvryAreaId='{area}']"))


def next_report(client, contract):
    """The next broadcast that has this contract."""
    while (found := client.broadcast("ContractInfoRprt").find(f"*/Contract[@contractId='{contract}']")) is None:
        pass
    return found


def block(rig, hours=2):
    first = rig.hour - hours + 1
    return {"type": "BLOCK", "restriction": "AON", "contract": first, "last_contract": rig.hour}, first << 31 | rig.hour


def spans(client):
    return [int(each.get("contractId")) for each in ask(client) if each.get("predefined") == "false"]


def test_dates_select_deliveries_and_an_id_selects_one(m7, rig):
    rig.change(kinds.USERS, A, products=[HOUR])
    client = m7.log_in(A)

    found = ask(client)

    assert [int(each.get("contractId")) for each in found] == list(range(rig.hour - 3, rig.hour + 1))
    expected = {"prod": HOUR, "longName": "20270113 23:00-20270114 00:00", "duration": "1.0", "predefined": "true"}
    expected |= {"dlvryStart": "2027-01-13T22:00:00.000Z", "actPoint": "2027-01-12T14:00:00.000Z"}
    assert {name: found[-1].get(name) for name in expected} == expected
    assert [(*standing(area), area.get("tradingPhaseEnd")) for area in found[-1]] == [
        ("ACTI", "CONT", "2027-01-13T21:55:00.000Z")
    ] * 5
    assert len(client.ask("ContractInfoReq", **EVENING).findall("*/Contract")) == 4
    assert by_id(client, rig.hour).find("*/Contract").attrib == found[-1].attrib
    pending = ask(client, startDate="2027-01-14T10:30:00Z", endDate="2027-01-14T10:30:00Z")
    assert [(standing(each), in_area(each)) for each in pending] == [(("IACT", "CLSD"),) * 2]
    assert len(ask(client, startDate="0001-01-01T00:00:00+02:00", endDate="9999-12-31T23:59:59-02:00")) > 48

    hidden = rig.contract("2027-01-13 23:00-23:15", QUARTER)
    for unknown in (hidden, 2**63 - 1, rig.hour << 31 | rig.hour - 1, rig.hour << 31 | hidden):
        assert refusal_of(by_id(client, unknown))[0] == 2022
    assert [refusal_of(by_id(client, malformed))[0] for malformed in (0, -1)] == [12615, 12615]
    assert "endDate is required" in refusal_of(client.ask("ContractInfoReq", startDate=EVENING["startDate"]))[1]
    reversed_dates = dict(zip(EVENING, reversed(EVENING.values()), strict=True))
    assert "before startDate" in refusal_of(client.ask("ContractInfoReq", **reversed_dates))[1]
    assert "alone" in refusal_of(client.ask("ContractInfoReq", xml("prodName", HOUR), xml("contractId", "1")))[1]


def test_too_many_contracts_are_refused_and_too_many_spans_leave_the_callers_own(m7, rig, monkeypatch):
    (short, own), (long, _) = block(rig), block(rig, hours=3)
    assert [rig.buy(user, 1, 50, **terms).status for user, terms in ((A, short), (B, long))] == [201, 201]
    client = m7.log_in(A)
    monkeypatch.setattr(contract_inquiry, "MAX_SPANS", 1)
    monkeypatch.setattr(contract_inquiry, "MAX_CONTRACTS", 4)

    assert spans(client) == [own]
    assert "more than 4 contracts" in refusal_of(client.ask("ContractInfoReq", **EVENING))[1]


def test_our_report_has_the_shape_of_a_real_one(m7, rig):
    def shapes(report):
        return {
            (
                node.getparent().tag,
                node.tag,
                frozenset(node.keys()) - {"remoteContractId"},
                frozenset(c.tag for c in node),
            )
            for node in report.iterdescendants()
        }

    real = checked_xml(case_file("m7/ContractInfoRprt.xml").read_bytes())
    rig.buy(A, 1, 50, **block(rig)[0])
    rig.pass_time(hours=1)

    ours = m7.log_in(A).ask("ContractInfoReq", startDate=START.isoformat(), endDate=EVENING["endDate"])

    open_ended = frozenset({"dlvryAreaId", "state", "tradingPhase", "tradingPhaseStart"})  # Each of our phases ends.
    assert shapes(ours) == shapes(real) - {("Contract", "DlvryAreaState", open_ended, frozenset())}


def test_each_change_of_a_contract_is_broadcast_with_a_higher_revision(m7, rig):
    client, target = m7.log_in(A), halts.HaltTarget("contract", area="NL", contract=rig.hour)
    reports = [by_id(client, rig.hour).find("*/Contract")]
    for action, arguments in (
        (halts.halt, {"target": target}),
        (halts.resume, {"target": target}),
        (halts.halt, {"target": halts.HaltTarget("market")}),
        (halts.resume, {"target": halts.HaltTarget("market")}),
    ):
        rig.act(action, **arguments)
        reports.append(next_report(client, rig.hour))
    rig.act(holidays.enable, state=holidays.TradingCalendarState(enabled=True))
    rig.act(holidays.add, new=holidays.NewTradingHoliday(START.date(), "Feast", "NL"))
    reports.append(next_report(client, rig.hour))
    rig.switch(kinds.CONTRACTS, rig.hour, "close")
    closed = next_report(client, rig.hour)

    trading, halted = ("ACTI", "CONT"), ("HIBE", "CLSD")
    assert [(standing(each), in_area(each)) for each in reports] == [
        (trading, trading),
        (trading, halted),
        (trading, trading),
        (halted, halted),
        (trading, trading),
        (trading, ("ACTI", "CLSD")),
    ]
    assert (standing(closed), len(closed), closed.get("expPoint")) == (("IACT", "CLSD"), 0, "2027-01-12T15:00:00.000Z")
    assert by_id(client, rig.hour).find("*/Contract").attrib == closed.attrib
    revisions = [int(each.get("revisionNo")) for each in (*reports, closed)]
    assert revisions == sorted(set(revisions))


def test_a_contract_is_broadcast_when_it_is_listed_and_when_it_opens(m7, rig):
    rig.pass_time(minutes=4, seconds=59)  # A session would not outlast this jump.
    client, start = m7.log_in(A), datetime(2027, 2, 1, tzinfo=UTC)
    times = {"delivery_start": start, "delivery_end": start + timedelta(hours=3), "closes_at": start}
    times["opens_at"] = START + timedelta(minutes=5)
    made = rig.create(kinds.CONTRACTS, product=HOUR, name="<Night>", **{k: v.isoformat() for k, v in times.items()})
    listed = next_report(client, made.id)
    rig.pass_time(seconds=1)
    rig.journal.run_due()

    assert (listed.get("name"), standing(listed)) == ("<Night>", ("IACT", "CLSD"))
    assert standing(next_report(client, made.id)) == ("ACTI", "CONT")


def test_a_span_is_announced_once_before_all_that_names_it_and_closes_with_a_part(m7, rig):
    owner, other = m7.log_in(A), m7.log_in(B)
    terms, span = block(rig, hours=3)
    before = len(m7.sent)

    rig.buy(A, 1, 50, **terms)
    announced = next_report(other, span)
    rig.buy(A, 1, 51, **terms)
    rig.switch(kinds.PRODUCTS, QUARTER, "deactivate")
    other.broadcast("ProdInfoRprt")

    assert [int(each.text) for each in announced.iter("contractId")] == [rig.hour - 2, rig.hour - 1, rig.hour]
    assert (announced.get("predefined"), announced.get("duration"), in_area(announced)) == (
        "false",
        "3.0",
        ("ACTI", "CONT"),
    )
    naming = [m.type for m in m7.sent[before:] if m.type and str(span).encode() in m.body]
    assert (naming[0], naming.count("ContractInfoRprt")) == ("ContractInfoRprt", 1)
    assert spans(owner) == spans(other) == [span]

    rig.switch(kinds.CONTRACTS, rig.hour - 1, "close")
    while standing(next_report(other, span)) != ("IACT", "CLSD"):
        pass
    assert standing(by_id(other, span).find("*/Contract")) == ("IACT", "CLSD")


def test_the_span_of_an_offer_or_a_hibernated_block_is_told_only_to_its_parties(m7, rig):
    sender, receiver, third = map(m7.log_in, (A, B, C))
    (terms, offered), (asleep, hibernated) = block(rig), block(rig, hours=3)

    offer = rig.buy(A, 1, 50, **terms | {"type": "OTC", "counterparty": "TM002-BG", "restriction": "NON"})
    assert offer.status == 201, offer
    for client in (sender, receiver):
        assert standing(next_report(client, offered)) == ("ACTI", "CONT")
    assert rig.buy(A, 1, 50, state="HIBE", **asleep).status == 201
    assert standing(next_report(sender, hibernated)) == ("ACTI", "CONT")
    rig.act(halts.halt, target=halts.HaltTarget("contract", contract=rig.hour))
    assert standing(next_report(receiver, offered)) == ("HIBE", "CLSD")

    assert [spans(client) for client in (sender, receiver, third)] == [[hibernated, offered], [offered], []]
    assert spans(m7.log_in(OPERATOR)) == [hibernated, offered]
    to_third = [
        checked_xml(m.body, m.content_encoding) for m in m7.sent if m.type and f"m7.broadcastQueue.{C}" in m.queues
    ]
    assert {each.get("predefined") for report in to_third for each in report.iter("Contract")} == {"true"}
