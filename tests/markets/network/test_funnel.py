import random
from itertools import combinations

import pytest

from markets.network.funnel import Funnel
from markets.network.routing import Router


@pytest.mark.parametrize("is_inward", [True, False])
def test_a_funnel_lets_through_what_a_router_does(is_inward):
    chance, areas = random.Random(1), "ABCDEFG"
    for _ in range(150):
        available = {area: {} for area in areas}
        for here, there in sorted(chance.sample(list(combinations(areas, 2)), chance.randint(3, 14))):
            available[here][there], available[there][here] = (chance.choice((0, 1, 5, 13, 30)) for _ in range(2))
        funnel, router = Funnel(available, "D", is_inward=is_inward), Router(available)
        for _ in range(20):
            area, wanted = chance.choice("ABCEFG"), 2 * chance.randint(1, 6)
            lot, ends = chance.choice((2, 2, wanted)), (area, "D") if is_inward else ("D", area)

            assert funnel.send(area, wanted, lot) == router.send(*ends, wanted, lot)
