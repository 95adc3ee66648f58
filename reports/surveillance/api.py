from django.urls import path

from base.rest import First, Page, PageQuery, given
from base.wire import Id, Label
from members.endpoints import Describer, Endpoint
from members.roles import Right
from reports.surveillance import actions, queries, schemas
from reports.surveillance.detectors.evidence import AlertKind
from reports.surveillance.models import Settings

describe = Describer("Surveillance")


class AlertQuery(PageQuery, frozen=True):
    state: schemas.AlertState | None = None
    kind: AlertKind | None = None
    member: Label | None = None
    first: First = "oldest"


class Alerts(Endpoint):
    @describe("list_alerts", "The alerts of surveillance, one for each episode", Right.SUPERVISE)
    def get(self, query: AlertQuery) -> Page[schemas.Alert]:
        rows = queries.alerts().filter(**given(state=query.state, kind=query.kind))
        rows = queries.suspecting(rows, query.member) if query.member else rows
        return self.paged(query, rows, by=["-id" if query.first == "newest" else "id"], show=schemas.show_alert)


class OneAlert(Endpoint):
    @describe("get_alert", "One alert, with its evidence", Right.SUPERVISE)
    def get(self, alert_id: Id) -> schemas.AlertWithEvidence:
        return schemas.show_with_evidence(queries.find_alert(alert_id))


class CloseAlert(Endpoint):
    @describe("close_alert", "Close an alert with a note", Right.OPERATE, example={"note": "Two desks met by chance."})
    def post(self, alert_id: Id, body: schemas.AlertClosing) -> schemas.Alert:
        return schemas.show_alert(self.run(actions.close_alert, actor=self.caller, alert_id=alert_id, closing=body))


class Thresholds(Endpoint):
    @describe("get_surveillance_settings", "The thresholds of surveillance", Right.SUPERVISE)
    def get(self) -> schemas.SurveillanceSettings:
        return schemas.show_settings(Settings.current())

    @describe(
        "change_surveillance_settings",
        "Change thresholds of surveillance",
        Right.OPERATE,
        example={"spoofing_quantity": "50", "spoofing_seconds": 30},
    )
    def patch(self, body: schemas.SurveillanceSettingsChange) -> schemas.SurveillanceSettings:
        return schemas.show_settings(self.run(actions.change_settings, actor=self.caller, change=body))


routes = [
    path("alerts/", Alerts.as_view()),
    path("alerts/<int:alert_id>/", OneAlert.as_view()),
    path("alerts/<int:alert_id>/close/", CloseAlert.as_view()),
    path("surveillance-settings/", Thresholds.as_view()),
]
