"""The list of profiles, one profile, and the editor."""

from collections.abc import Callable
from typing import Any, cast

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render

from audit.models import User
from common.errors import InputError
from common.forms import posted, submit
from devices.models import OwnProfile
from devices.profiles import forms, services
from devices.wire.codecs import make_decoder
from devices.wire.loader import builtin_profiles, profile_from_dict, profile_to_dict
from devices.wire.profile import Profile
from devices.wire.trial import try_profile


def profile_or_404(name: str) -> Profile:
    try:
        return services.find_profile(name)
    except InputError as error:
        raise Http404(str(error)) from error


def profile_list(request: HttpRequest) -> HttpResponse:
    context = {"profiles": services.all_profiles(), "builtin": builtin_profiles()}
    return render(request, "devices/profiles/list.html", context | {"title": "Capture profiles"})


def profile_page(request: HttpRequest, name: str) -> HttpResponse:
    profile, row = profile_or_404(name), OwnProfile.objects.filter(name=name).first()
    context = {
        "title": profile.title,
        "profile": profile,
        "row": row,
        "editable": row and row.is_editable_by(cast(User, request.user)),
        "channels": [(channel, profile.channel_rate_hz(channel)) for channel in profile.channels],
        "limits": make_decoder(profile).health.notes,
    }
    return render(request, "devices/profiles/profile.html", context)


def download(request: HttpRequest, name: str) -> HttpResponse:
    data = profile_to_dict(profile_or_404(name))
    headers = {"Content-Disposition": f'attachment; filename="{name}.json"'}
    return JsonResponse(data, json_dumps_params={"indent": 2}, headers=headers)


def add(request: HttpRequest) -> HttpResponse:
    original = request.GET.get("copy")
    initial, rows = forms.initial_data(profile_or_404(original)) if original else ({}, [])
    form = forms.ProfileForm(posted(request), initial=initial | {"name": ""})

    def save(definition: dict[str, Any], values: dict[str, Any]) -> OwnProfile:
        return services.add_profile(cast(User, request.user), definition)

    return _editor(request, form, rows, save, "New profile")


def change(request: HttpRequest, name: str) -> HttpResponse:
    row, user = get_object_or_404(OwnProfile, name=name), cast(User, request.user)
    if not row.is_editable_by(user):
        raise PermissionDenied(f"Only {row.owner} may change this profile. Make a copy instead.")
    initial, rows = forms.initial_data(row.profile)
    form = forms.ChangeProfileForm(posted(request), initial=initial | {"revision": row.revision})
    form.fields["reason"].required = "try" not in request.POST

    def save(definition: dict[str, Any], values: dict[str, Any]) -> OwnProfile:
        return services.change_profile(user, row, definition, values["reason"], values["revision"])

    return _editor(request, form, rows, save, f"Change {name}")


def _editor(
    request: HttpRequest,
    form: forms.ProfileForm,
    rows: list[dict[str, Any]],
    save: Callable[[dict[str, Any], dict[str, Any]], OwnProfile],
    title: str,
) -> HttpResponse:
    # Bound without its first values, so that a row counts exactly when something is in it.
    channels = forms.Channels(request.POST) if form.is_bound else forms.Channels(initial=rows)
    for row_form in channels:
        row_form.empty_permitted = True

    def act(values: dict[str, Any]) -> object:
        if not channels.is_valid():
            raise InputError("Correct the channels below.")
        definition = forms.definition_from(values, channels)
        if "try" in request.POST:
            return try_profile(profile_from_dict(definition, "The profile"), values["sample"])
        return save(definition, values)

    result = submit(form, act)
    if isinstance(result, OwnProfile):
        messages.success(request, "The profile is saved.")
        return redirect(result)
    context = {"title": title, "form": form, "channels": channels, "trial": result}
    return render(
        request, "devices/profiles/edit.html", context, status=400 if form.errors else 200
    )
