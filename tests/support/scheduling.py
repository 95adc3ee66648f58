"""Groups the tests for the parallel workers. The longest groups go first, so that no core is idle at the end."""

from collections import Counter

LONG_FILES = ("test_fuzzing.py", "test_layout.py", "test_suite.py")
"""These have few tests, which take up to a minute each."""
SEEDED_RUNS = ("test_against_a_model.py", "test_seeded_runs.py", "test_honest_trading.py", "test_determinism.py")
"""These too have few tests, so by their count they would come last."""


def group_of(item):
    """A file's tests share a worker, and so do all files that use the one Redis, and all tests of the one RabbitMQ."""
    if "shared_broker" in item.fixturenames:
        return "rabbitmq"
    return "redis" if hasattr(item.module, "redis_url") else item.module.__name__


def longest_first(items):
    """Sort the groups, and keep the order within each."""
    seconds = Counter()
    for item in items:
        seconds[group_of(item)] += _rough_seconds(item)
    return sorted(items, key=lambda item: (-seconds[group_of(item)], group_of(item)))


def _rough_seconds(item):
    if item.path.name in LONG_FILES:
        return 30
    if item.get_closest_marker("processes") or item.path.name in SEEDED_RUNS:
        return 8
    if item.get_closest_marker("browser") or "shared_broker" in item.fixturenames:
        return 4
    return 1 if "live" in item.fixturenames else 0.2
