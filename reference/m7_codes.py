"""A record's M7 code is settled when the record is made or its own fields change, so no other record can move it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec.structs import replace

from base.errors import INVALID_FIELD, Findings
from markets.m7_codes import derive_id
from reference import refusals
from reference.kind import R, RecordKind

IN_EFFECT = "_in_effect"


class M7Codes:
    """This knows who holds each M7 code of one kind. A deleted record keeps its own, as old trades name it."""

    def __init__(self, kind: RecordKind[Any], records: dict[Any, Any]) -> None:
        self._kind = kind
        self._holders: dict[str, dict[str, Any]] = {name: {} for name in ("m7_code", "m7_id") if name in kind.fields}
        for record in records.values():
            self.remember(None, record)

    def remember(self, old: Any, new: Any) -> None:
        for name, holders in self._holders.items():
            if old:
                holders.pop(_compared(getattr(old, name + IN_EFFECT)), None)
            holders[_compared(getattr(new, name + IN_EFFECT))] = new

    def settled(self, old: R | None, new: R, findings: Findings) -> R:
        """Give the record with the codes that are to be in effect."""
        key = self._kind.key_of(new)
        if form := self._kind.m7_form:
            if (code := getattr(new, "m7_code", None)) is not None and (cause := form.fault(code)):
                findings.note(INVALID_FIELD(field="m7_code", cause=cause))
                return new
            # Only an area is known by its EIC.
            old_eic, eic = (getattr(each, "eic", None) if form.is_padded else None for each in (old, new))
            new = self._settle("m7_code", old, new, findings, partial(form.derive, key, eic=eic), eic != old_eic)
        if "m7_id" in self._holders:
            new = self._settle("m7_id", old, new, findings, partial(derive_id, key))
        return new

    def _settle(
        self, name: str, old: R | None, new: R, findings: Findings, derive: Callable[[Any], object], anew: bool = False
    ) -> R:
        chosen, held = getattr(new, name), getattr(old, name + IN_EFFECT, None)
        if held and chosen == getattr(old, name) and not anew:
            return new
        holders = self._holders[name]
        others = _Others(holders, _compared(held) if held else None)
        if chosen is not None and _compared(chosen) in others:
            holder = holders[_compared(chosen)]
            gone = ", which is deleted," if holder.state == self._kind.final_state else ""
            record, value = self._kind.title(holder) + gone, getattr(holder, name + IN_EFFECT)
            findings.note(refusals.M7_CODE_TAKEN(field=name, record=record, value=value))
        return replace(new, **{name + IN_EFFECT: derive(others) if chosen is None else chosen})


class _Others:
    """These are the codes that are held, less the record's own. A copy for each row would make a large file slow."""

    def __init__(self, holders: dict[str, Any], own: str | None) -> None:
        self._holders, self._own = holders, own

    def __contains__(self, code: object) -> bool:
        return code != self._own and code in self._holders


def _compared(code: object) -> str:
    return str(code).upper()
