"""The review page's answers on an hour of five channels at 2000 Hz, through the whole web stack."""

import io
import os
import statistics
import sys
import time
from pathlib import Path

import django
import edfio
import numpy as np

RATE_HZ = 2000
DURATION_S = 3600
TARGET_MS = 200


def an_hour() -> bytes:
    rng = np.random.default_rng(0)
    phase_s = np.arange(RATE_HZ * DURATION_S) / RATE_HZ % 0.86

    def burst(at_s: float, width_s: float, hz: float) -> np.ndarray:
        since_s = phase_s - at_s
        return np.exp(-((since_s / width_s) ** 2)) * np.cos(2 * np.pi * hz * since_s)

    sounds = burst(0.16, 0.025, 50) + burst(0.46, 0.018, 90)
    clean = dict.fromkeys(("aortic", "pulmonary", "tricuspid", "mitral"), sounds)
    signals = [
        edfio.EdfSignal(samples + rng.normal(0, 0.02, len(samples)), RATE_HZ, label=name)
        for name, samples in (clean | {"ecg": burst(0.1, 0.014, 0)}).items()
    ]
    file = io.BytesIO()
    edfio.Edf(signals).write(file)
    return file.getvalue()


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"  # a throw-away data folder
    django.setup()
    from django.core.management import call_command
    from django.urls import reverse

    from tests.fixtures import client_for, make_team
    from tests.processing.signals import upload

    call_command("migrate", verbosity=0)
    team = make_team("artery")
    recording = upload(team, team.session(), an_hour(), name="hour.edf", method="heart-sounds")
    assert recording.latest_analysis().usable
    client = client_for(team.technician)
    page = reverse("recording-review", args=[team.study.pk, recording.pk])

    def cpu_ms(part: str = "", **query: object) -> float:
        started = time.process_time()
        response = client.get(page + part, query, headers={"Host": "localhost"})
        assert response.status_code == 200, response.status_code
        return 1000 * (time.process_time() - started)

    print(f"First opening, which decodes the file: {cpu_ms():.0f} ms of CPU")
    print(f"Opening again: {statistics.median(cpu_ms() for _ in range(5)):.0f} ms")
    for part, channels in (("samples/", range(5)), ("beats/", [0]), ("spectrum/", [0])):
        for length_s in (2, 60, DURATION_S):
            query = {"channel": list(channels), "columns": 1500, "event": "s1"}
            starts_s = np.linspace(0, DURATION_S - length_s, 7)
            times_ms = [cpu_ms(part, start_s=s, end_s=s + length_s, **query) for s in starts_s]
            median_ms = statistics.median(times_ms)
            print(f"{part:10} {length_s:4} s in view: {median_ms:3.0f} ms (target {TARGET_MS})")


if __name__ == "__main__":
    main()
