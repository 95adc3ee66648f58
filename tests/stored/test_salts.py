"""Links, lock-outs, stream tokens and the stored key's fingerprint outlast an upgrade only with the same salts."""

from django.utils.crypto import salted_hmac

from m7site.startup import signing_key
from members.logins import counters, links
from members.logins.views import entry
from stream import credentials


def test_the_salts_are_those_of_the_first_release():
    salts = [module.SALT for module in (links, counters, entry, credentials)]

    assert salts == ["logins.links", "logins.counters", "logins.views.entry", "stream.credentials"]
    assert (
        signing_key._fingerprint() == salted_hmac("m7site.signing_key", "fingerprint", algorithm="sha256").hexdigest()
    )
