"""The page on which a device's method is set."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from common.forms import form_page, posted, reason_field
from processing.analyses.forms import ProtocolSettingsForm
from processing.analyses.services import set_analysis
from processing.analyses.settings import AnalysisSettings, protocol_settings
from studies.access import Access
from studies.base_views import study_view
from studies.roles import Action
from studies.setup.forms import AMENDMENT_REASONS
from studies.setup.services import measuring_has_begun


@study_view(Action.SET_UP)
def device_analysis(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    device = get_object_or_404(access.devices(), pk=pk)
    protocol = access.study.current_protocol()
    current = protocol_settings(protocol.definition, device)
    form = ProtocolSettingsForm(posted(request), current, request.GET.get("method"))
    form.initial["fingerprint"] = protocol.fingerprint
    lead = "How each of its recordings is analysed."
    if measuring_has_begun(access.study):
        form.fields["reason"] = reason_field("Reason for change", AMENDMENT_REASONS)
        lead += " This makes a new protocol version, for sessions opened from now on."

    def save(data: dict[str, str]) -> None:
        chosen = AnalysisSettings(**form.chosen())
        set_analysis(access.user, device, chosen, data.get("reason", ""), data["fingerprint"])

    return form_page(
        request,
        form,
        save,
        title=f"Analysis for {device}",
        lead=lead,
        back=reverse("protocol", args=[access.study.pk]),
        template="processing/analyses/settings_form.html",
    )
