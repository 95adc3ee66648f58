from concurrent.futures import ThreadPoolExecutor, wait

from journal import preparing


def test_a_long_loop_pauses_for_another_threads_turn_and_not_for_its_own(rig, monkeypatch):
    def count():
        return list(preparing.giving_way(range(3)))

    monkeypatch.setattr(preparing, "RUN_SECONDS", -1)

    with ThreadPoolExecutor() as pool:
        with rig.journal.turn():
            beside = pool.submit(count)
            assert (count(), wait([beside], timeout=0.05).done) == ([0, 1, 2], set())
        assert beside.result() == [0, 1, 2]
