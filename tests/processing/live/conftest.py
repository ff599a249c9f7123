import hashlib
import uuid

import pytest

from devices.wire.loader import load_profile
from tests.devices.streams import simulated_bytes, write_journal
from tests.fixtures import api_for


class Sender:
    """The requests that `pulsegrade capture` makes, one at a time."""

    def __init__(self, user, session, journal, profile):
        self.api, self.journal, self.profile = api_for(user), journal, profile
        self.session, self.key = session, str(uuid.uuid4())
        self.path = f"/api/v1/captures/{self.key}/"
        self.chunks = [journal[at : at + 20_000] for at in range(0, len(journal), 20_000)]

    def open(self, **details):
        details = {"session": self.session.pk, "profile": self.profile.name} | details
        return self.api.put(self.path, details)

    def send(self, number, data=None):
        data = self.chunks[number] if data is None else data
        path = f"{self.path}chunks/{number}/"
        return self.api.put(path, data, content_type="application/octet-stream")

    def send_all(self):
        for number in range(len(self.chunks)):
            assert self.send(number).status_code == 200

    def finish(self):
        digest = hashlib.sha256(self.journal).hexdigest()
        return self.api.post(f"{self.path}finish/", {"sha256": digest})

    def deliver(self, **details):
        opened = self.open(**details)
        assert opened.status_code == 200, opened.text
        self.send_all()
        return self.finish()

    @property
    def capture(self):
        return self.session.captures.get(key=self.key)


@pytest.fixture
def sender(tmp_path):
    def make(user, session, profile="dual-tonometer", seconds=15, stream=None, **subject):
        profile = load_profile(profile) if isinstance(profile, str) else profile
        stream = simulated_bytes(profile, seconds, **subject) if stream is None else stream
        pieces = [stream[at : at + 1000] for at in range(0, len(stream), 1000)]
        path = write_journal(tmp_path / uuid.uuid4().hex, profile, *pieces)
        return Sender(user, session, path.read_bytes(), profile)

    return make


@pytest.fixture
def session(pwv_team):
    return pwv_team.session()


@pytest.fixture
def tonometer(sender, pwv_team, session):
    """15 s at a transit time of 67 ms, not yet sent."""
    return sender(pwv_team.technician, session)
