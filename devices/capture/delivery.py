"""What becomes of a finished journal: a file, an upload, or a place in the spool until later."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from common.errors import InputError
from devices.capture.client import RemoteCapture, Server
from devices.capture.edf import lossless_suffix, write_edf
from devices.capture.journal import SUFFIX, is_being_written, read_header
from devices.capture.survey import Survey, survey_journal
from devices.capture.uploader import UnreachableError, Uploader

_SENT = "sent"


@dataclass(frozen=True)
class Delivery:
    survey: Survey
    journal: Path
    file: Path | None
    page: str | None = None
    """The capture's page, once a server has all of it."""


@dataclass(frozen=True)
class Courier:
    """`address`, if given, stands in for the server that a journal names."""

    address: str | None
    token: str | None
    patience_s: float
    report: Callable[[str], None]

    def server(self, address: str) -> Server:
        if not self.token:
            raise InputError("a server needs a token: set PULSEGRADE_TOKEN, or give --token")
        return Server(self.address or address, self.token.strip())

    def deliver(
        self, journal: Path, out: Path | None, corrections: Mapping[str, str] | None = None
    ) -> Delivery:
        """Write the file and finish the upload. With no server in reach, there is a file anyway."""
        header = read_header(journal)
        if is_being_written(journal):
            raise InputError(f"{journal} belongs to a capture that is still running")
        if not header.upload and not out:
            out = journal.with_suffix(lossless_suffix(header.profile))
            if out.exists():
                raise InputError(f"{out} exists; give another name with --out")
        survey = write_edf(journal, out) if out else survey_journal(journal)
        if not header.upload or (out and not self.token):
            return Delivery(survey, journal, out)
        server = self.server(header.upload["server"])
        uploader = Uploader(journal, RemoteCapture(server, header, corrections), self.report)
        try:
            progress = uploader.finish(self.patience_s)
        except (UnreachableError, InputError) as error:
            if not out:
                survey = write_edf(journal, out := journal.with_suffix(".edf"))
            advice = f"The capture is in {out}. To send it: pulsegrade capture --resume {journal}"
            if isinstance(error, InputError):
                raise InputError(f"{error}. {advice}") from error
            self.report(advice)
            return Delivery(survey, journal, out)
        if progress.problem:
            self.report(f"The server keeps the capture, but has not used it. {progress.problem}")
        return Delivery(survey, _file_as_sent(journal), out, server.address + progress.page)

    def send_waiting(self, spool: Path) -> tuple[list[str], list[str]]:
        """Send what earlier runs left in the spool. Returns the pages, and the refusals."""
        pages, refusals = [], []
        for path in sorted(spool.glob(f"*{SUFFIX}")):
            try:
                address = not is_being_written(path) and read_header(path).upload.get("server")
                if address and address == (self.address or address).rstrip("/"):
                    pages.append(self.deliver(path, None).page)
            except InputError as error:
                refusals.append(str(error))
        return [page for page in pages if page], refusals


def _file_as_sent(journal: Path) -> Path:
    if journal.parent.name == _SENT:
        return journal
    (journal.parent / _SENT).mkdir(exist_ok=True)
    return journal.replace(journal.parent / _SENT / journal.name)
