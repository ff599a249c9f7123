"""The page that tells users how to connect a tablet."""

import segno
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from pulsegrade.network.services import network_site


@require_safe
def tablets(request: HttpRequest) -> HttpResponse:
    site = network_site()
    context = {"title": "Connect a tablet", "address": settings.PUBLIC_URL}
    return render(
        request,
        "pulsegrade/network/tablets.html",
        context | {"authority": site.authority if site else None},
    )


@require_safe
def address_code(request: HttpRequest) -> HttpResponse:
    if not settings.PUBLIC_URL:
        raise Http404
    response = HttpResponse(content_type="image/svg+xml")
    segno.make_qr(settings.PUBLIC_URL).save(response, kind="svg", scale=7, light="white")  # type: ignore[arg-type]
    return response


@login_not_required
@require_safe
def certificate(request: HttpRequest) -> HttpResponse:
    """Public, so that a tablet can come to trust the server before anyone types a password."""
    site = network_site()
    if not (site and site.authority):
        raise Http404
    return HttpResponse(site.authority.der, content_type="application/x-x509-ca-cert")
