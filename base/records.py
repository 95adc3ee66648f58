"""A model's own rules, turned into refusals."""

from collections.abc import Collection
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from base.errors import INVALID_FIELD, MISSING_FIELD, Findings, Reason, Refusal
from base.text import normalized
from base.wire import CODE

_UNSEEN = dict.fromkeys(map(ord, "\u00a0\u2009\u200c\u200d\u202f\u3000"))


def check_code(code: str, *, field: str = "code") -> None:
    """Codes appear in addresses, headers and file names, so they are plain."""
    if not CODE.fullmatch(code):
        raise INVALID_FIELD(
            field=field,
            cause="must be 1 to 32 letters, digits, dots, dashes or underscores, and start with a letter or digit",
        )


def respelled(sent: str, stored: str | None) -> str:
    """Give a text as it is to be stored: normalized, unless it only repeats what is stored already.

    Version 0.1.0 stored texts as they came. Composing such a name could make it collide with another record's.
    """
    text = normalized(sent)
    return stored if stored is not None and normalized(stored) == text else text


def is_one_line(text: str) -> bool:
    """Printable, where that includes the wider spaces and the joiners that some scripts and emoji need."""
    return text.isprintable() or text.translate(_UNSEEN).isprintable()


def check_fields(record: models.Model, *, exclude: Collection[str] = ()) -> None:
    """Hold a row against its model's field rules. Only a foreign key that is not excluded costs a query."""
    findings, fields = Findings(), {field.name: field for field in record._meta.concrete_fields}
    for name, field in fields.items():
        value = getattr(record, field.attname)
        if isinstance(value, str) and not is_one_line(value):
            findings.note(INVALID_FIELD(field=name, cause="must be printable text on one line"))
    try:
        record.clean_fields(exclude)
    except ValidationError as error:
        for name, (first, *_) in error.error_dict.items():
            findings.note(_reworded(fields[name], first))
    findings.refuse_any()


def _reworded(field: "models.Field[Any, Any]", error: ValidationError) -> Refusal:
    if error.code in ("blank", "null"):
        return MISSING_FIELD(field=field.name)
    limit = (error.params or {}).get("limit_value")
    cause = {
        "invalid_choice": f"must be one of {', '.join(str(choice) for choice, _ in field.flatchoices)}",
        "max_length": f"must have at most {limit} characters",
        "min_value": f"must be at least {limit}",
        "max_value": f"must be at most {limit}",
    }.get(str(error.code))
    if isinstance(field, models.EmailField):
        cause = cause or "is not valid as an e-mail address"
    return INVALID_FIELD(field=field.name, cause=cause or f"is not valid: {error.messages[0]}")


def create(record: models.Model, *, taken: Reason) -> None:
    check_fields(record)
    try:
        record.validate_unique()
    except ValidationError as error:
        raise taken(field=next(iter(error.error_dict))) from None
    record.save(force_insert=True)
