"""Holds the servers of an exchange to one SECRET_KEY, as each would refuse the others' sessions and links."""

from django.conf import settings
from django.core.management import CommandError
from django.db import transaction
from django.utils.crypto import salted_hmac

from members.logins.actions import close_invitations
from members.logins.models import SigningKey


def _fingerprint() -> str:
    return salted_hmac("m7site.signing_key", "fingerprint", algorithm="sha256").hexdigest()


def adopt() -> None:
    with transaction.atomic():
        if SigningKey.objects.exclude(fingerprint=_fingerprint()).exists():
            close_invitations()
        SigningKey.objects.update_or_create(id=1, defaults={"fingerprint": _fingerprint()})


def require_shared() -> None:
    """The first process to ask sets the key, also after a restore."""
    stored, _ = SigningKey.objects.get_or_create(id=1, defaults={"fingerprint": _fingerprint()})
    if stored.fingerprint != _fingerprint():
        raise CommandError(
            "This exchange has another secret key; give all its servers the same SECRET_KEY, "
            f"or stop them and run `{settings.PROGRAM} adopt_key` to change to this one."
        )


def join() -> None:
    """For a server. Without Redis it is the only one, so whatever key it has is the exchange's."""
    if settings.REDIS_URL:
        require_shared()
    else:
        adopt()
