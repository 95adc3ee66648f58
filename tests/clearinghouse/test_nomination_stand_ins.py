"""A code stands in for a missing EIC in a nomination, also when it is longer than one."""

from members.roles import Role
from reference.kinds import GROUPS
from tests.clearinghouse.test_nominations import file_of, nets, trade
from tests.support.rig import HOUR


def test_two_long_codes_that_start_alike_stay_two_parties(rig):
    for user, member in (("NORTH", "TM001"), ("SOUTH", "TM002")):
        group = f"Stadtwerke-Musterstadt-{user}"
        rig.create(GROUPS, code=group, name=group, member=member, products=[HOUR], areas=["NL"])
        rig.add_user(user, Role.TRADER, member, [group])
    trade(rig, 1, buyer="NORTH", seller="SOUTH")
    content = file_of(rig)
    parties = nets(content)

    assert list(parties.values()) == [dict.fromkeys(range(93, 97), 1), dict.fromkeys(range(93, 97), -1)]
    for party in parties:
        assert len(party) == 16
        assert f"so the file has {party} in its place" in content.decode()
