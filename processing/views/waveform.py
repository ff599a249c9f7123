"""The first seconds of an analysed recording, with its events."""

import io

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from matplotlib.figure import Figure

from processing.channels import load_channels
from processing.dsp.registry import find_method
from processing.services.recordings import visible_analyses
from studies.access import Access
from studies.views.base import study_view

_SHOWN_S = 15


@study_view()
def waveform(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    analysis = get_object_or_404(visible_analyses(access), pk=pk)
    channels = load_channels(analysis.recording, analysis)
    used = [
        (role, channels[each["index"]]) for role, all_ in analysis.channels.items() for each in all_
    ]
    figure = Figure((11, 1.7 * len(used) + 0.4), layout="constrained")
    rows = figure.subplots(len(used), sharex=True, squeeze=False)[:, 0]
    for axes, (role, channel) in zip(rows, used, strict=True):
        samples = channel.samples[: int(_SHOWN_S * channel.rate_hz)]
        times_s = np.arange(len(samples)) / channel.rate_hz - channel.delay_s
        axes.plot(times_s, samples, color="#0f6674", linewidth=0.8)
        axes.set_ylabel(role)
        for event, event_role in find_method(analysis.method).event_roles.items():
            marks_s = [t for t in analysis.result["events"].get(event, []) if t < _SHOWN_S]
            if event_role == role:
                axes.plot(marks_s, np.interp(marks_s, times_s, samples), "o", color="#a82a24")
    rows[-1].set_xlabel("Time (s)")
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return HttpResponse(image.getvalue(), content_type="image/png")
