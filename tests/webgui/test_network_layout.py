import random
from itertools import combinations, pairwise

import pytest

from webgui.markets.network.map_layout import BOX, lay_out


def continent(areas, borders, seed=1):
    """Give areas that are scattered over a plane, and borders between those that are nearest."""
    chance = random.Random(seed)
    spots = {f"A{n:02}": complex(chance.random(), chance.random()) for n in range(areas)}
    pairs = sorted(combinations(spots, 2), key=lambda pair: abs(spots[pair[0]] - spots[pair[1]]))
    joining = [next(pair for pair in pairs if pair[1] == area) for area in list(spots)[1:]]
    return tuple(spots), tuple(dict.fromkeys(joining + pairs))[:borders]


NAMES = tuple(f"A{n:02}" for n in range(20))
NETWORKS = {
    "a pair": (("A", "B"), (("A", "B"),)),
    "islands": (tuple("ABCDE"), (("A", "B"), ("C", "D"))),
    "a chain": (NAMES, tuple(pairwise(NAMES))),
    "a star": (NAMES, tuple((NAMES[0], name) for name in NAMES[1:])),
    "all joined": (NAMES[:8], tuple(combinations(NAMES[:8], 2))),
    "30 areas": continent(30, 60),
    "60 areas": continent(60, 150),
}


def overlaps(first, second):
    return abs((first - second).real) < BOX.real and abs((first - second).imag) < BOX.imag


@pytest.mark.parametrize("name", NETWORKS)
def test_areas_lie_apart_and_within_the_drawing(name):
    layout = lay_out(*NETWORKS[name])

    assert not any(overlaps(*pair) for pair in combinations(layout.places.values(), 2))
    for place in layout.places.values():
        assert BOX.real / 2 < place.real < layout.width - BOX.real / 2
        assert BOX.imag / 2 < place.imag < layout.height - BOX.imag / 2


def test_a_ring_of_four_is_a_rectangle_with_its_labels_in_the_middle():
    ring = (("NL", "DE"), ("NL", "BE"), ("BE", "FR"), ("FR", "DE"))

    layout = lay_out(("BE", "DE", "FR", "NL"), ring)

    for here, there in ring:
        side = layout.places[there] - layout.places[here]
        assert min(abs(side.real), abs(side.imag)) < 5 < 300 < abs(side)
        assert layout.labels[here, there] == pytest.approx(layout.places[here] + side / 2)


@pytest.mark.parametrize("seed", range(1, 5))
def test_with_30_areas_no_box_hides_anothers_figures(seed):
    """A label of three lines is 57 by 42 pixels. Its text stays 4 from the sides, and 2 from top and bottom."""
    layout = lay_out(*continent(30, 60, seed))

    gaps = [first - second for first, second in combinations([*layout.places.values(), *layout.labels.values()], 2)]

    assert all(abs(gap.real) > 57 - 4 or abs(gap.imag) > 42 - 2 for gap in gaps)


def test_the_same_network_is_always_drawn_the_same():
    assert lay_out.__wrapped__(*NETWORKS["30 areas"]) == lay_out(*NETWORKS["30 areas"])
