import pytest
from django.test import Client

from tests.support.rig import OPERATOR


@pytest.mark.parametrize("method", ["HEAD", "OPTIONS", "PUT", "RUN"])
def test_a_method_that_is_not_described_is_refused_once_the_caller_is_known(rig, method):
    assert Client().generic(method, "/api/v1/halts/").status_code == 401
    assert Client().generic(method, "/api/v1/halts/", headers=rig.headers(OPERATOR)).status_code == 405
