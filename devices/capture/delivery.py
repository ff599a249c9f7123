"""What becomes of a finished journal: a file, an upload, or a place in the spool until later."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from common.errors import InputError
from devices.capture.client import ApiClient, RemoteCapture
from devices.capture.edf import lossless_suffix, write_edf
from devices.capture.journal import SUFFIX, Journal, JournalBusyError, read_header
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
class JournalSender:
    """`address`, if given, stands in for the server that a journal names."""

    address: str | None
    token: str | None
    patience_s: float
    report: Callable[[str], None]

    def server(self, address: str) -> ApiClient:
        if not self.token:
            raise InputError("a server needs a token: set PULSEGRADE_TOKEN, or give --token")
        return ApiClient(self.address or address, self.token.strip())

    def deliver(
        self, journal: Path, out: Path | None, corrections: Mapping[str, str] | None = None
    ) -> Delivery:
        """Write the file and finish the upload. With no server in reach, there is a file anyway.

        The caller holds the journal, so that no other capture sends it meanwhile.
        """
        header = read_header(journal)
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
        return Delivery(survey, journal, out, server.address + progress.page)

    def resume(
        self, journal: Path, out: Path | None = None, corrections: Mapping[str, str] | None = None
    ) -> Delivery:
        with Journal.claim(journal):
            delivery = self.deliver(journal, out, corrections)
        return filed(delivery)

    def send_waiting(self, spool: Path) -> tuple[list[str], list[str]]:
        """Send what earlier runs left in the spool. Returns the pages, and the refusals."""
        pages, refusals = [], []
        for path in sorted(spool.glob(f"*{SUFFIX}")):
            try:
                address = path.stat().st_size and read_header(path).upload.get("server")
                if address and address == (self.address or address).rstrip("/"):
                    pages.append(self.resume(path).page)
            except (JournalBusyError, FileNotFoundError):  # another process has it, or had
                continue
            except InputError as error:
                refusals.append(str(error))
        return [page for page in pages if page], refusals


def filed(delivery: Delivery) -> Delivery:
    """Move a journal that a server has out of the way of later runs."""
    journal = delivery.journal
    if not delivery.page or journal.parent.name == _SENT:
        return delivery
    (journal.parent / _SENT).mkdir(exist_ok=True)
    return replace(delivery, journal=journal.replace(journal.parent / _SENT / journal.name))
