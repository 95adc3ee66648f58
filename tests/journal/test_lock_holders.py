import threading

import pytest

from journal import head, write_probe
from journal.write_probe import WriteProbe


@pytest.mark.logs_errors
def test_a_server_whose_own_turns_wait_for_the_lock_still_names_its_holder(rig, monkeypatch, caplog):
    journal, is_held, may_end = rig.exchange.journal, threading.Event(), threading.Event()
    monkeypatch.setattr(head, "lock_holders", lambda: [4711])
    monkeypatch.setattr(write_probe, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(write_probe, "PROBE_SECONDS", 0)

    def waiting_turn():
        with journal.mutex.held(timeout=20):
            is_held.set()
            may_end.wait(20)

    (turn := threading.Thread(target=waiting_turn)).start()
    is_held.wait(20)
    WriteProbe(journal).probe()
    may_end.set()
    turn.join()

    assert "PostgreSQL's process 4711 keeps the journal's lock" in caplog.text
