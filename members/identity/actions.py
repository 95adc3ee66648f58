"""These actions change the exchange's own name, codes and logo."""

from hashlib import blake2b
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import asdict, replace

from base.errors import Findings
from base.records import check_code, check_fields
from base.text import normalized
from base.wire import Input
from journal.turn import Turn
from members.directory import Caller, require
from members.identity import codes
from members.identity.brand import Brand, logo_address
from members.identity.images import Image
from members.models import ExchangeIdentity, Logo
from members.roles import Right
from messages.refusals import FIXED_FIELD

TITLE = "the exchange's identity"
EDITABLE = ("name", *codes.FIELDS, "m7_code")


class Identity(Struct, frozen=True):
    """These are the exchange's own name and codes."""

    name: str
    mic: Annotated[str | None, Meta(description="Its Market Identifier Code, by ISO 10383.")]
    eic: codes.Eic
    lei: codes.Lei
    acer_code: codes.AcerCode
    vat_number: codes.VatNumber
    address: codes.Address
    iban: str | None
    logo: Annotated[str | None, Meta(description="The image's address on this site. It needs no token.")]
    revision: int
    m7_code: Annotated[str | None, Meta(description="Its market id in M7's API. If null, M7_EXCHANGE_ID.")]
    m7_code_in_effect: str


class IdentityChange(Input, frozen=True):
    """What is left out stays, and null removes a value. `logo` may only repeat what was read.

    `m7_code_in_effect` is ignored, so that what was read can be sent back.
    """

    name: str | UnsetType = UNSET
    mic: str | UnsetType | None = UNSET
    eic: str | UnsetType | None = UNSET
    lei: str | UnsetType | None = UNSET
    acer_code: str | UnsetType | None = UNSET
    vat_number: str | UnsetType | None = UNSET
    address: str | UnsetType | None = UNSET
    iban: str | UnsetType | None = UNSET
    logo: str | UnsetType | None = UNSET
    revision: int | None = None
    m7_code: str | UnsetType | None = UNSET
    m7_code_in_effect: str | UnsetType = UNSET


def show(row: ExchangeIdentity) -> Identity:
    fields = {name: getattr(row, name) for name in EDITABLE}
    return Identity(
        **fields, logo=logo_address(row.logo_digest), revision=row.revision, m7_code_in_effect=row.m7_code_in_effect
    )


def change_identity(turn: Turn, *, actor: Caller, change: IdentityChange) -> Identity:
    row = _row_to_change(turn, actor, change.revision)
    old = show(row)
    if change.logo not in (UNSET, old.logo):
        raise FIXED_FIELD(field="logo", cause=" like this; send the image to exchange/logo/")
    new = replace(old, **{name: sent for name, sent in asdict(change).items() if name in EDITABLE and sent != UNSET})
    new = replace(new, name=normalized(new.name), **codes.spellings(new, old))
    changed = {name: getattr(new, name) for name in EDITABLE if getattr(new, name) != getattr(old, name)}
    vars(row).update(changed)
    findings = Findings()
    with findings:
        codes.check(new, old)
    if new.m7_code is not None:
        with findings:
            check_code(new.m7_code, field="m7_code")
    with findings:
        check_fields(row)
    findings.refuse_any()
    if changed:
        _save(turn, actor, row, old={name: getattr(old, name) for name in changed}, new=changed)
    return show(row)


def set_logo(turn: Turn, *, actor: Caller, image: Image | None, revision: int | None = None) -> Identity:
    """Store an image that `read_logo` has checked, or with None remove the logo."""
    row = _row_to_change(turn, actor, revision)
    old, new = row.logo_digest, blake2b(image.content, digest_size=8).hexdigest() if image else ""
    if old != new:
        Logo.objects.all().delete()
        if image:
            Logo.objects.create(digest=new, content=image.content, content_type=image.content_type)
        row.logo_digest = new
        _save(turn, actor, row, old={"logo": old or None}, new={"logo": new or None})
    return show(row)


def _row_to_change(turn: Turn, actor: Caller, revision: int | None) -> ExchangeIdentity:
    require(turn, actor, Right.OPERATE)
    row = ExchangeIdentity.current()
    row.check_revision(revision, TITLE)
    return row


def _save(turn: Turn, actor: Caller, row: ExchangeIdentity, *, old: dict[str, object], new: dict[str, object]) -> None:
    row.revision += 1
    row.save()
    turn.audit("identity.changed", actor=actor.code, subject="exchange", old=old, new=new)
    turn.reference_changed(Brand)
