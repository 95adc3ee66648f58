from tests.pmi.conftest import m7  # noqa: F401
