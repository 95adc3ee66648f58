"""A model's own rules, turned into refusals."""

from collections.abc import Collection

from django.core.exceptions import ValidationError
from django.db import models

from base.errors import INVALID_FIELD, MISSING_FIELD, Reason
from base.wire import CODE


def check_code(code: str, *, field: str = "code") -> None:
    """Codes appear in addresses, headers and file names, so they are plain."""
    if not CODE.fullmatch(code):
        raise INVALID_FIELD(
            field=field,
            cause="must be 1 to 32 letters, digits, dots, dashes or underscores, and start with a letter or digit",
        )


def check_fields(record: models.Model, *, exclude: Collection[str] = ()) -> None:
    """Hold a row against its model's field rules. Only a foreign key that is not excluded costs a query."""
    for field in record._meta.concrete_fields:
        value = getattr(record, field.attname)
        if isinstance(value, str) and not value.isprintable():
            raise INVALID_FIELD(field=field.name, cause="must be printable text on one line")
    try:
        record.clean_fields(exclude)
    except ValidationError as error:
        name, (first, *_) = next(iter(error.error_dict.items()))
        if first.code in ("blank", "null"):
            raise MISSING_FIELD(field=name) from None
        if first.code == "invalid_choice":
            choices = next(field.flatchoices for field in record._meta.concrete_fields if field.name == name)
            raise INVALID_FIELD(field=name, cause=f"must be one of {', '.join(str(c) for c, _ in choices)}") from None
        cause = first.messages[0].rstrip(".")
        raise INVALID_FIELD(field=name, cause=f"is not valid: {cause[0].lower()}{cause[1:]}") from None


def create(record: models.Model, *, taken: Reason) -> None:
    check_fields(record)
    try:
        record.validate_unique()
    except ValidationError as error:
        raise taken(field=next(iter(error.error_dict))) from None
    record.save(force_insert=True)
