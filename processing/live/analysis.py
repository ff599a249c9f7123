"""The one choice of method and channels behind both the live figures and the final value."""

from dataclasses import replace

from common.errors import InputError
from devices.wire.profile import Profile
from processing.analyses.settings import AnalysisSettings, usual_methods
from processing.dsp.registry import find_method
from processing.dsp.roles import assign_roles
from processing.live.window import Window
from processing.models import Capture


def analysis_settings(capture: Capture, profile: Profile) -> AnalysisSettings:
    """What the protocol fixes for the device comes first, and the profile fills in the rest."""
    definition = capture.session.protocol.definition
    fixed = AnalysisSettings.from_json(definition.analysis.get(str(capture.device_id), {}))
    wanted = usual_methods(definition, capture.device)
    wanted.sort(key=lambda name: name != profile.method)
    method = fixed.method or next(
        (name for name in wanted if _suits(profile, name)), profile.method
    )
    window = {"window": "final"} if method == "pwv" else {}
    return replace(
        fixed,
        method=method,
        roles={**_roles(profile, method), **fixed.roles},
        parameters={**window, **fixed.parameters},
    )


def _roles(profile: Profile, method: str) -> dict[str, list[str]]:
    known = {role.name for role in find_method(method).roles}
    return {role: list(names) for role, names in profile.roles.items() if role in known}


def _suits(profile: Profile, method: str) -> bool:
    # Korotkoff accepts any microphone, but yields no pressure without a cuff.
    if method == "korotkoff" and all(channel.sensor != "cuff" for channel in profile.channels):
        return method == profile.method
    try:
        assign_roles(find_method(method), Window(profile).signals(), _roles(profile, method))
    except InputError:
        return False
    return True
