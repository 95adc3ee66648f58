"""Operators close alerts and change the thresholds through these actions."""

import msgspec

from base.errors import INVALID_FIELD, Refusal
from base.units import ONE
from base.wire import Amount
from journal import audiences
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.actions import announce
from reports.surveillance import notices
from reports.surveillance.models import CLOSED, Alert, Settings
from reports.surveillance.queries import find_alert
from reports.surveillance.refusals import ALREADY_CLOSED, NEW_EVIDENCE
from reports.surveillance.schemas import AlertClosing, SurveillanceSettingsChange, show_settings

LARGEST_THRESHOLD = 1_000_000


def close_alert(turn: Turn, *, actor: Caller, alert_id: int, closing: AlertClosing) -> Alert:
    """Close an alert for good. If the behaviour goes on, it raises a new one."""
    require(turn, actor, Right.OPERATE)
    alert = find_alert(alert_id)
    if alert.state == CLOSED or closing.revision not in (None, alert.revision):
        raise changed_meanwhile(alert)
    if not (note := closing.note.strip()):
        raise INVALID_FIELD(field="note", cause="must say what was found")
    alert.state, alert.closed_at, alert.closed_by, alert.note = CLOSED, turn.now, actor.code, note
    alert.revision += 1
    alert.save(update_fields=["state", "closed_at", "closed_by", "note", "revision"])
    turn.audit("alert.closed", actor=actor.code, subject=alert.id, new={"note": note})
    announce(turn, notices.CLOSED, audiences.OPERATORS, actor=actor.code, alert=alert.id)
    return alert


def changed_meanwhile(alert: Alert) -> Refusal:
    if alert.state == CLOSED:
        return ALREADY_CLOSED(actor=alert.closed_by, alert=alert.id)
    return NEW_EVIDENCE(field="revision", alert=alert.id)


def change_settings(turn: Turn, *, actor: Caller, change: SurveillanceSettingsChange) -> Settings:
    """Change the thresholds for what has not been scanned yet."""
    require(turn, actor, Right.OPERATE)
    settings, sent = Settings.current(), msgspec.structs.asdict(change)
    settings.check_revision(sent.pop("revision"), "the surveillance settings")
    before = msgspec.structs.asdict(show_settings(settings))
    for name, value in sent.items():
        if value is not msgspec.UNSET:
            setattr(settings, name, _millionths(name, value) if isinstance(value, Amount) else value)
    after = msgspec.structs.asdict(show_settings(settings))
    if changed := [name for name in after if after[name] != before[name]]:
        settings.revision += 1
        settings.save()
        old, new = ({name: values[name] for name in changed} for values in (before, after))
        turn.audit("surveillance_settings.changed", actor=actor.code, subject="surveillance", old=old, new=new)
    return settings


def _millionths(name: str, amount: Amount) -> int:
    if amount.millionths is None or not 0 < amount.millionths <= LARGEST_THRESHOLD * ONE:
        raise INVALID_FIELD(field=name, cause=f"must be above 0 and at most {LARGEST_THRESHOLD:,}, to six decimals")
    return amount.millionths
