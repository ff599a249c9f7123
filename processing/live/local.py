"""Capturing inside the web server, from a port of its own computer or from the simulator."""

import logging
import secrets
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import OperationalError, connection
from django.http import Http404, HttpRequest
from django.http.request import split_domain_port
from django.utils import timezone

from audit import trail
from audit.models import User
from common.errors import ConflictError, InputError
from devices.capture.journal import SUFFIX, Header, Journal, JournalBusyError
from devices.capture.recorder import PATIENCE_S, Recorder
from devices.capture.running import record_and_send
from devices.capture.uploader import UnreachableError, Uploader, UploadProgress
from devices.simulator.device import SimulatedDevice
from devices.simulator.player import SimulatedLink
from devices.simulator.sources import SubjectSource
from devices.simulator.subject import SimulatedSubject
from devices.wire.links import Link, local_ports, open_link
from devices.wire.profile import Profile
from processing.live.chunks import add_chunk, progress_of_capture
from processing.live.closing import drop_capture, finish_capture
from processing.live.services import open_capture
from processing.models import Capture
from studies.models import Session, Study

SIMULATOR = "simulator"
# A capture that nobody stops ends by itself.
LONGEST_S, LONGEST_SIMULATED_S = 7200, 600
_LOOPBACK = ("127.0.0.1", "localhost", "::1", "[::1]")

logger = logging.getLogger(__name__)


def offered_ports(request: HttpRequest, study: Study) -> dict[str, str]:
    """Serial ports only for someone at the server's own computer, where they mean what they say."""
    places = (request.META.get("REMOTE_ADDR"), split_domain_port(request.get_host())[0])
    is_local = settings.LOCAL_CAPTURE and all(place in _LOOPBACK for place in places)
    found = local_ports() if is_local else {}
    ports = {port: f"{port} {description}".strip() for port, description in found.items()}
    return ({SIMULATOR: "Simulator (no hardware)"} if study.is_simulated else {}) | ports


def connector(port: str, profile: Profile) -> Callable[[], Link]:
    """`port` is one of `offered_ports`."""
    if port != SIMULATOR:
        return partial(open_link, port, profile)
    source = SubjectSource(profile, SimulatedSubject(seed=secrets.randbits(32)))
    return lambda: SimulatedLink(SimulatedDevice(profile, source))


def start_capture(
    user: User, session: Session, port: str, profile: Profile, **slot: Any
) -> Capture:
    """Open the port and the capture, and record in the background. `slot` is for `open_capture`."""
    recorder = Recorder(connector(port, profile), Header(profile, timezone.localtime()))
    header = recorder.header
    try:
        capture = open_capture(user, session, str(uuid.uuid4()), profile.name, **slot)
        _journal_path(capture).parent.mkdir(parents=True, exist_ok=True)
        journal = Journal.create(_journal_path(capture), header)
    except BaseException:
        recorder.close()
        raise

    def record(uploader: Uploader) -> None:
        longest_s = LONGEST_SIMULATED_S if header.simulated else LONGEST_S
        timer = threading.Timer(longest_s, recorder.stop.set)
        timer.daemon = True
        timer.start()
        try:
            record_and_send(recorder, journal, uploader, PATIENCE_S)
        except InputError as error:
            drop_capture(user, capture, f"Nothing was recorded: {error}.")
        finally:
            timer.cancel()

    _hand_over(capture, journal, record)
    return capture


def resume_if_interrupted(capture: Capture) -> None:
    """Finish a capture whose journal a stopped server left behind."""
    with suppress(FileNotFoundError, JournalBusyError):
        _hand_over(capture, Journal.claim(_journal_path(capture)), lambda uploader: None)


def _journal_path(capture: Capture) -> Path:
    return settings.PULSEGRADE_HOME / "spool" / "local" / f"{capture.key}{SUFFIX}"


def _hand_over(capture: Capture, journal: Journal, first: Callable[[Uploader], None]) -> None:
    """In a thread that holds the journal: do `first`, then have the whole of it stored."""

    def work() -> None:
        try:
            with journal, trail.origin("page"):
                uploader = Uploader(journal.path, _Inside(capture.pk, capture.opened_by))
                first(uploader)
                uploader.finish(PATIENCE_S)
                journal.discard()
        except Exception:
            logger.exception("Capture %s is not finished; see %s", capture.pk, journal.path)
        finally:
            connection.close()

    threading.Thread(target=work, daemon=True).start()


class _Inside:
    """A `Destination` that calls the services which the API would call."""

    def __init__(self, capture_id: int, user: User) -> None:
        self._rows = Capture.objects.select_related("session__subject").filter(pk=capture_id)
        self._user = user

    def open(self) -> UploadProgress:
        with _as_a_server_would():
            return progress_of_capture(self._rows.get())

    def send(self, number: int, data: bytes) -> UploadProgress:
        with _as_a_server_would():
            return add_chunk(self._user, self._rows.get(), number, data)

    def finish(self, sha256: str) -> UploadProgress:
        with _as_a_server_would():
            return progress_of_capture(finish_capture(self._user, self._rows.get(), sha256))


@contextmanager
def _as_a_server_would() -> Iterator[None]:
    try:
        yield
    except (OperationalError, ConflictError) as error:
        connection.close()
        raise UnreachableError(str(error)) from error
    except (PermissionDenied, Http404) as error:
        raise InputError(str(error)) from error
