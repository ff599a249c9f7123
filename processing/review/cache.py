"""Decoded channels on disk, so that a pan reads a few pages instead of parsing the files."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
from django.conf import settings

from processing.dsp.signals import Signal
from processing.models import Analysis, Recording
from processing.recordings.channels import load_channels, read_with
from processing.review.traces import BLOCK, Trace, extremes

MAX_BYTES = 2 << 30
_PREFIX = "tmp-review-"  # `storage.remove_leftovers` deletes such folders after a day
_DESCRIBED = ("label", "unit", "source", "rate_hz", "delay_s")


def traces_of(recording: Recording, analysis: Analysis | None) -> list[Trace]:
    files = [recording.pk, recording.sha256, recording.device.model.profile]
    key = json.dumps([*files, *read_with(recording, analysis)])
    return cached_traces(key, lambda: load_channels(recording, analysis))


def cached_traces(key: str, load: Callable[[], Iterable[Signal]]) -> list[Trace]:
    """`key` must change with everything on which the channels depend."""
    name = _PREFIX + hashlib.sha256(key.encode()).hexdigest()
    folder = Path(settings.FILE_UPLOAD_TEMP_DIR, name)
    try:
        return _read(folder)
    except (OSError, ValueError, EOFError):
        shutil.rmtree(folder, ignore_errors=True)
    traces = []
    for channel in load():
        samples = channel.samples.astype(np.float32)
        described = {name: getattr(channel, name) for name in _DESCRIBED}
        traces.append(
            Trace(**described, samples=samples, extremes=extremes(samples, samples, BLOCK))
        )
    with suppress(OSError):  # the disk is full, or another request came first
        _make_room(folder.parent)
        _write(folder, traces)
    return traces


def _read(folder: Path) -> list[Trace]:
    return [
        Trace(
            **described,
            samples=np.load(folder / f"{index}-samples.npy", mmap_mode="r"),
            extremes=np.load(folder / f"{index}-extremes.npy", mmap_mode="r"),
        )
        for index, described in enumerate(json.loads((folder / "channels.json").read_text()))
    ]


def _write(folder: Path, traces: list[Trace]) -> None:
    with tempfile.TemporaryDirectory(dir=folder.parent) as drafts:
        draft = Path(drafts, "draft")
        draft.mkdir()
        for index, trace in enumerate(traces):
            np.save(draft / f"{index}-samples.npy", trace.samples)
            np.save(draft / f"{index}-extremes.npy", trace.extremes)
        described = [{name: getattr(trace, name) for name in _DESCRIBED} for trace in traces]
        (draft / "channels.json").write_text(json.dumps(described))
        draft.rename(folder)


def _make_room(parent: Path) -> None:
    total_bytes = 0
    for folder in sorted(parent.glob(f"{_PREFIX}*"), key=lambda each: -each.stat().st_mtime):
        total_bytes += sum(file.stat().st_size for file in folder.iterdir())
        if total_bytes > MAX_BYTES:
            shutil.rmtree(folder, ignore_errors=True)
