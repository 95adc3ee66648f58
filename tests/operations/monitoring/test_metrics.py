from collections import Counter, defaultdict

import pytest
from django.db import OperationalError
from prometheus_client.parser import text_string_to_metric_families

from base import tallies
from journal.feed import Feed
from journal.sequencer import Sequencer
from operations.monitoring import metrics
from operations.monitoring.readings import SILENT_SECONDS
from operations.monitoring.siblings import shared_folder
from tests.support.live import eventually
from tests.support.rig import A, B

TOKEN = {"Authorization": "Bearer for-the-scraper"}


@pytest.fixture(autouse=True)
def _token(settings):
    settings.METRICS_TOKEN = "for-the-scraper"


def samples(text):
    found = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return Counter({" ".join([sample.name, *sample.labels.values()]): sample.value for sample in found})


def scrape(live):
    return samples(live.http.get("/metrics", headers=TOKEN).raise_for_status().text)


def test_only_the_token_opens_the_metrics_and_without_one_they_are_off(live, rig, settings):
    wrong = [{}, rig.headers(A), {"Authorization": "Basic for-the-scraper"}, {"Authorization": b"Bearer \xe9"}]
    assert {live.http.get("/metrics", headers=headers).status_code for headers in wrong} == {401}
    assert live.http.post("/metrics", headers=TOKEN).status_code == 405
    settings.METRICS_TOKEN = ""
    assert {live.http.get("/metrics", headers=headers).status_code for headers in (TOKEN, {})} == {404}


def test_each_command_and_refusal_counts_once_whichever_way_it_came(live, rig):
    before, socket = scrape(live), live.socket(B)

    live.request(A, "POST", "orders/", rig.order())
    socket.ask("enter", data=rig.order("SELL"))
    socket.ask("enter", data=rig.order(price="x"))
    live.request(A, "POST", "orders/", rig.order(price="x"))
    live.request(None, "POST", "orders/", rig.order())
    live.request(None, "GET", "orders/")

    after = scrape(live)
    grown = after - before
    assert {name: n for name, n in grown.items() if name.startswith(("m7_com", "m7_ref", "m7_ord", "m7_tra"))} == {
        "m7_commands_total enter accepted": 2,
        "m7_commands_total enter refused": 2,
        "m7_refusals_total 102 validation_error": 2,
        "m7_refusals_total 10013 user_is_not_authenticated": 2,
        "m7_orders_total": 2,
        "m7_trades_total": 1,
    }
    assert grown["m7_turn_seconds_count"] == grown["m7_turn_seconds_bucket +Inf"] >= 2
    assert (after["m7_sockets"], after["m7_processes_ready"], after["m7_part_ok database"]) == (1, 1, 1)
    assert "m7_task_age_seconds run-due" in after
    assert [name for name in after if "TM00" in name or "TRADER" in name] == []


def test_the_counters_that_alerts_watch_are_there_before_the_first_failure(rig, monkeypatch):
    monkeypatch.setattr(tallies, "commands", defaultdict(int))
    monkeypatch.setattr(tallies, "refusals", defaultdict(int))

    found = dict(samples(metrics.scrape(rig.exchange.monitor).decode()))

    assert found["m7_commands_total enter failed"] == found["m7_refusals_total 14000 unknown_system_error"] == 0


def test_any_worker_gives_the_sums_of_all_and_a_dead_ones_counts_stay(rig):
    def seen_by(process):
        return samples(metrics.scrape(process.exchange.monitor).decode())

    with shared_folder():
        first, second = rig.twin(), rig.twin()
        for process in (first, second, second):
            process.buy(A, 1, 10)
        second.exchange.monitor.pulse()
        assert seen_by(first)["m7_orders_total"] == seen_by(second)["m7_orders_total"] == 3

        registry = first.exchange.monitor.registry
        both, later = seen_by(first), registry.now() + SILENT_SECONDS + 1
        registry.now = lambda: later
        alone = seen_by(first)

    assert alone["m7_orders_total"] == 3
    assert alone["m7_memory_bytes"] <= 0.6 * both["m7_memory_bytes"]


def probes(live):
    return [live.http.get(path).status_code for path in ("/livez", "/readyz", "/healthz")]


@pytest.mark.logs_errors
def test_with_the_database_down_it_lives_is_not_ready_and_still_has_metrics(live, rig, monkeypatch):
    def fail(*_):
        raise OperationalError("connection refused")

    assert probes(live) == [200, 200, 200]
    monkeypatch.setattr(Feed, "_read_on", fail)
    eventually(lambda: not rig.exchange.feed.is_healthy)

    assert probes(live) == [200, 503, 503]
    found = dict(scrape(live))
    assert (found["m7_part_ok database"], found["m7_processes_ready"]) == (0, 0)


def test_a_database_that_hangs_ends_readiness_and_a_dead_sequencer_liveness(live, monkeypatch):
    monkeypatch.setattr(Feed, "unanswered_seconds", SILENT_SECONDS + 1)
    assert probes(live) == [200, 503, 503]

    monkeypatch.setattr(Sequencer, "is_running", False)
    assert probes(live) == [503, 503, 503]
