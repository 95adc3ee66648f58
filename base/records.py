"""Saving a new record of reference data, with its model's own rules turned into refusals."""

from django.core.exceptions import ValidationError
from django.db import models

from base.errors import INVALID_FIELD, Reason
from base.wire import CODE


def check_code(code: str, *, field: str = "code") -> None:
    """Codes appear in addresses, headers and file names, so they are plain."""
    if not CODE.fullmatch(code):
        raise INVALID_FIELD(
            field=field,
            cause="must be 1 to 32 letters, digits, dots, dashes or underscores, and start with a letter or digit",
        )


def create(record: models.Model, *, taken: Reason) -> None:
    for field in record._meta.concrete_fields:
        value = getattr(record, field.attname)
        if isinstance(value, str) and not value.isprintable():
            raise INVALID_FIELD(field=field.name, cause="must be printable text on one line")
    try:
        record.full_clean(validate_constraints=False)
    except ValidationError as error:
        name, (first, *_) = next(iter(error.error_dict.items()))
        if first.code == "unique":
            raise taken(field=name) from None
        raise INVALID_FIELD(field=name, cause=f"is not valid: {first.messages[0].rstrip('.')}") from None
    record.save(force_insert=True)
