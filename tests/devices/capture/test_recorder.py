"""The recorder and the uploader against scripted links and servers."""

import hashlib
import threading

import pytest

from common.errors import InputError
from devices.capture import recorder, uploader
from devices.capture.journal import Header, Journal
from devices.capture.recorder import Recorder
from devices.capture.survey import survey_journal
from devices.capture.uploader import UnreachableError, Uploader, UploadProgress
from devices.wire.framed import DeviceCommand, take_commands
from devices.wire.loader import load_profile
from tests.devices.streams import STARTED, random_frames

TONOMETER = load_profile("dual-tonometer")


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(recorder, "_RETRY_S", 0.001)
    monkeypatch.setattr(recorder, "_LAST_WAIT_S", 0.05)
    monkeypatch.setattr(uploader, "_RETRY_S", 0)


class ScriptedLink:
    """Each read gives the script's next item, or raises it."""

    is_simulated = False

    def __init__(self, *script):
        self.script, self.written = list(script), bytearray()

    def read(self):
        item = self.script.pop(0) if self.script else b""
        if isinstance(item, Exception):
            raise item
        return item

    def write(self, data):
        self.written += data

    def close(self):
        pass


def record(path, connect, profile=TONOMETER, seconds=0.4):
    header = Header(profile, STARTED, seconds)
    with Journal.create(path, header) as journal:
        Recorder(connect, header).run(journal, patience_s=0.05)
    return survey_journal(path)


def test_it_starts_the_device_records_the_seconds_and_stops_it(tmp_path):
    link = ScriptedLink(b"", *random_frames(TONOMETER, 20)[0])
    survey = record(tmp_path / "journal", lambda: link)
    commands = take_commands(link.written)
    assert (
        commands[:2] == [DeviceCommand.IDENTIFY, DeviceCommand.START]
        and commands[-1] == DeviceCommand.STOP
    )
    assert (survey.ticks, survey.gaps, survey.health.notes) == (272, (), [])


def test_a_pulled_cable_is_a_gap_and_recording_goes_on(tmp_path):
    frames, _ = random_frames(TONOMETER, 20)
    attempts = [
        ScriptedLink(*frames[:3], frames[3][:50], OSError()),
        None,
        ScriptedLink(*frames[6:]),
    ]

    def connect():
        if link := attempts.pop(0):
            return link
        raise InputError("no such port")

    survey = record(tmp_path / "journal", connect)
    assert (survey.ticks, survey.gaps) == (272, ((84, 168),))


def test_a_device_that_never_returns_leaves_what_it_sent(tmp_path):
    link = ScriptedLink(*random_frames(TONOMETER, 2)[0])
    survey = record(tmp_path / "journal", lambda: link, seconds=0.1)
    assert survey.ticks == 56 and "of the 0.1 s asked for" in survey.health.notes[0]


def test_silence_is_a_gap_where_no_counter_could_show_it(tmp_path):
    profile = load_profile("four-site-pcg")
    first, second = random_frames(profile, 2)[0]
    link, header = ScriptedLink(first, b"", second), Header(profile, STARTED, 0.12)
    working = Recorder(lambda: link, header)
    working._silence_s = 0
    with Journal.create(tmp_path / "journal", header) as journal:
        working.run(journal)
    assert working.decoder.health.lost_frames >= 1


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        (b"", "sent nothing"),
        (b"hello" * 9, "45 bytes arrived, but no frame of dual-tonometer.*115200 baud"),
        (random_frames(load_profile("piezo-probe"), 1)[0][0], "profile 6"),
    ],
    ids=["silent", "garbage", "other profile"],
)
def test_an_undecodable_device_is_explained(sent, message, tmp_path):
    with pytest.raises(InputError, match=message):
        record(tmp_path / "journal", lambda: ScriptedLink(sent))


class FlakyServer:
    """Loses every third request: in turn before and after it took effect."""

    def __init__(self):
        self.chunks, self.calls, self.sha256, self.stop = [], 0, None, False

    def _answer(self, effect=lambda: None):
        self.calls += 1
        if self.calls % 6 != 3:
            effect()
        if self.calls % 3 == 0:
            raise UnreachableError("no answer")
        return UploadProgress(len(self.chunks), len(b"".join(self.chunks)), self.stop, False, "/")

    def open(self):
        return self._answer()

    def send(self, number, data):
        assert number == len(self.chunks)
        return self._answer(lambda: self.chunks.append(data))

    def finish(self, sha256):
        self.sha256 = sha256
        return UploadProgress(0, 0, False, True, "/")


def test_lost_requests_and_lost_answers_neither_drop_nor_double_a_byte(tmp_path, monkeypatch):
    monkeypatch.setattr(uploader, "MAX_CHUNK_BYTES", 100)
    content = bytes(range(256)) * 9
    (tmp_path / "journal").write_bytes(content)
    server = FlakyServer()
    assert Uploader(tmp_path / "journal", server).finish(patience_s=5).complete
    assert b"".join(server.chunks) == content
    assert server.sha256 == hashlib.sha256(content).hexdigest()


def test_a_stop_from_the_page_reaches_the_recorder(tmp_path):
    (tmp_path / "journal").write_bytes(b"x")
    server, stop = FlakyServer(), threading.Event()
    server.stop = True
    Uploader(tmp_path / "journal", server).follow(stop, done=stop)
    assert stop.is_set()
