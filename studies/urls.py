from django.urls import URLPattern, URLResolver, include, path

from studies.exports import views as exports
from studies.imports import views as imports
from studies.views import (
    equipment,
    guide,
    incidents,
    locking,
    overview,
    protocol,
    queries,
    readings,
    sessions,
    subjects,
    team,
    trail,
)

_setup = [
    path("details/", overview.edit_study, name="study-edit"),
    path("team/", team.team, name="team"),
    path("team/new/", team.edit_member, name="member-new"),
    path("team/<int:pk>/", team.edit_member, name="member-edit"),
    path("team/sites/new/", team.new_site, name="site-new"),
    path("team/sites/<int:pk>/", team.rename_site, name="site-rename"),
    path("protocol/", protocol.protocol, name="protocol"),
    path("protocol/<int:version>/", protocol.protocol, name="protocol-version"),
    path("protocol/edit/", protocol.edit_protocol, name="protocol-edit"),
    path("protocol/consent-forms/new/", protocol.new_consent_form, name="consent-form-new"),
    path("devices/", equipment.device_list, name="devices"),
    path("devices/new/", equipment.new_device, name="device-new"),
]

_device = [
    path("", equipment.device, name="device"),
    path("role/", equipment.change_role, name="device-role"),
    path("units/new/", equipment.new_unit, name="unit-new"),
    path("units/<int:unit_id>/calibrate/", equipment.new_calibration, name="calibration-new"),
    path("cuffs/new/", equipment.new_cuff, name="cuff-new"),
    path("correct/<slug:kind>/<int:part_id>/", equipment.correct_part, name="device-correct"),
]

_subject = [
    path("", subjects.subject, name="subject"),
    path("correct/", subjects.correct_subject, name="subject-correct"),
    path("consents/new/", subjects.new_consent, name="consent-new"),
    path("consents/<int:consent_id>/", subjects.correct_consent, name="consent-correct"),
    path("withdraw/", subjects.withdraw, name="subject-withdraw"),
    path("withdraw/undo/", subjects.undo_withdrawal, name="subject-reinstate"),
    path("move/", subjects.move, name="subject-move"),
    path("exclude/", subjects.set_exclusion, {"excluded": True}, name="subject-exclude"),
    path("include/", subjects.set_exclusion, {"excluded": False}, name="subject-include"),
    path("query/", queries.new_query, {"on_reading": False}, name="subject-query"),
    path("sessions/new/", sessions.new_session, name="session-new"),
]

_session = [
    path("", guide.session, name="session"),
    path("status/", guide.session_status, name="session-status"),
    path("correct/", sessions.correct_session, name="session-correct"),
    path("close/", sessions.close_session, name="session-close"),
    path("reopen/", sessions.reopen_session, name="session-reopen"),
]

_reading = [
    path("", readings.reading, name="reading"),
    path("correct/", readings.correct_reading, name="reading-correct"),
    path("void/", readings.void_reading, name="reading-void"),
    path("query/", queries.new_query, {"on_reading": True}, name="reading-query"),
]

_oversight = [
    path("incidents/", incidents.incident_list, name="incidents"),
    path("incidents/new/", incidents.new_incident, name="incident-new"),
    path("incidents/<int:pk>/", incidents.incident, name="incident"),
    path("incidents/<int:pk>/correct/", incidents.correct_incident, name="incident-correct"),
    path("queries/", queries.query_list, name="queries"),
    path("queries/<int:pk>/", queries.query, name="query"),
    path("queries/<int:pk>/answer/", queries.answer_query, name="query-answer"),
    path("queries/<int:pk>/close/", queries.close_query, name="query-close"),
    path("queries/<int:pk>/reopen/", queries.reopen_query, name="query-reopen"),
    path("trail/", trail.trail, name="trail"),
    path("trail/export/", trail.export_trail, name="trail-export"),
    path("lock/", locking.lock, name="lock"),
    path("lock/undo/", locking.unlock, name="unlock"),
]

_study: list[URLPattern | URLResolver] = [
    path("", overview.overview, name="study"),
    *_setup,
    path("devices/<int:pk>/", include(_device)),
    path("subjects/", subjects.subject_list, name="subjects"),
    path("subjects/new/", subjects.new_subject, name="subject-new"),
    path("subjects/<int:pk>/", include(_subject)),
    path("sessions/", sessions.session_list, name="sessions"),
    path("sessions/<int:pk>/", include(_session)),
    path("readings/<int:pk>/", include(_reading)),
    path("imports/", imports.import_list, name="imports"),
    path("imports/new/", imports.new_import, name="import-new"),
    path("imports/<int:pk>/", imports.import_page, name="import"),
    path("export/", exports.export_page, name="export"),
    *_oversight,
]

urlpatterns = [
    path("", overview.home, name="home"),
    path("studies/new/", overview.new_study, name="study-new"),
    path("studies/<int:study_id>/", include(_study)),
]
