from datetime import timedelta

from markets.phases.actions import PhaseSwitch, switch
from reference import kinds
from tests.pmi.test_contracts import NL, block, by_id, in_area, next_report, standing
from tests.support.rig import START, A


def test_each_phase_is_broadcast_with_its_times_and_a_higher_revision(m7, rig):
    client, (_, span) = m7.log_in(A), block(rig)
    reports = [by_id(client, rig.hour).find("*/Contract")]
    for asked in (PhaseSwitch("AUCT", "NL", START + timedelta(minutes=5)), PhaseSwitch("BALA")):
        rig.act(switch, contract_id=rig.hour, asked=asked)
        reports.append(next_report(client, rig.hour))
    assert by_id(client, rig.hour).find("*/Contract").attrib == reports[-1].attrib
    assert in_area(by_id(client, span).find("*/Contract")) == ("ACTI", "BALA")
    rig.switch(kinds.CONTRACTS, rig.hour, "close")
    closed = next_report(client, rig.hour)

    assert [(standing(each)[1], in_area(each)[1]) for each in reports] == [
        ("CONT", "CONT"),
        ("CONT", "AUCT"),
        ("BALA", "BALA"),
    ]
    auction = reports[1].find(f"DlvryAreaState[@dlvryAreaId='{NL}']")
    times = auction.get("tradingPhaseStart"), auction.get("tradingPhaseEnd")
    assert times == ("2027-01-12T15:00:00.000Z", "2027-01-12T15:05:00.000Z")
    revisions = [int(each.get("revisionNo")) for each in (*reports, closed)]
    assert revisions == sorted(set(revisions))
