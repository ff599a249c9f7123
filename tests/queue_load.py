"""What benchmarks/job_queue.py does inside its installation."""

import io
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
from django.core.files.base import ContentFile
from edfio import Edf, EdfSignal

from audit.verification import trail_problems
from processing.dsp.registry import analyze
from processing.formats import read_recording
from processing.models import Analysis, Job
from processing.uploads.services import accept_recording
from tests.fixtures import make_team
from tests.pulses import pulse

RATE_HZ = 1000
STEPS = ("R1", "T1", "R2", "T2", "R3", "T3")
WARM_UP_SHARE = 0.15


@cache
def _edf():
    times_s = np.arange(30 * RATE_HZ) / RATE_HZ
    noise = np.random.default_rng(0).normal(0, 0.005, (2, len(times_s)))
    signals = [
        EdfSignal(pulse(times_s) + noise[0], RATE_HZ, label="carotid"),
        EdfSignal(pulse(times_s - 0.06) + noise[1], RATE_HZ, label="femoral"),
    ]
    content = io.BytesIO()
    Edf(signals).write(content)
    return content.getvalue()


def seconds_without_queue():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pulses.edf")
        path.write_bytes(_edf())
        durations_s = []
        for _ in range(101):
            began = time.perf_counter()
            analyze("pwv", read_recording(path).channels, parameters={"direct_mm": 600})
            durations_s.append(time.perf_counter() - began)
    return float(np.median(durations_s))


def fill_queue(count):
    team = make_team("artery")
    for number in range(count):
        if number % len(STEPS) == 0:
            session = team.session(f"{number:05}")
        # The last sample makes each file differ.
        file = ContentFile(_edf()[:-2] + number.to_bytes(2, "little"), "pulses.edf")
        accept_recording(team.technician, session, STEPS[number % len(STEPS)], [file])
    return team.study.pk


def is_busy():
    return Job.objects.filter(state__in=Job.PENDING).exists()


def seconds_a_job(study_id, count):
    """From the jobs' own times, leaving out the first, during which the workers start."""
    analyses = Analysis.objects.filter(job__study=study_id, number=1).exclude(reading=None)
    assert analyses.count() == Analysis.objects.filter(job__study=study_id).count() == count
    assert not list(trail_problems())
    ends = sorted(analyses.values_list("job__finished_at", flat=True))[int(WARM_UP_SHARE * count) :]
    return (ends[-1] - ends[0]).total_seconds() / (len(ends) - 1)
