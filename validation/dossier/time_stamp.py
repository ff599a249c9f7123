"""The optional RFC 3161 time stamp on the digital signature of a report's PDF."""

import hashlib
import io
from dataclasses import dataclass
from datetime import UTC, datetime
from urllib.parse import urlsplit

import requests
from asn1crypto import cms, tsp, x509
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.general import extract_certificate_info
from pyhanko.sign.timestamps import TimeStamper
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from common.errors import InputError
from validation.stats.jsonable import Jsonable

_TIMEOUT_S = 20


@dataclass(frozen=True)
class TimeStamp(Jsonable):
    time: str
    """ISO 8601 text in UTC."""
    authority: str
    fingerprint: str
    """The SHA-256 of the authority's certificate. Whether to trust it is the reader's decision."""
    problems: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        return (
            f"The signature has a valid time stamp of {self.time[:10]} {self.time[11:19]} UTC "
            f"from {self.authority}. Compare the fingerprint of that authority's certificate with "
            f"the one that it publishes: {self.fingerprint}."
        )


class TimeStampAuthority(TimeStamper):
    """A time-stamping authority. It receives a hash of the signature, and nothing else."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self.url = url

    async def async_request_tsa_response(self, req: tsp.TimeStampReq) -> tsp.TimeStampResp:
        headers = {"Content-Type": "application/timestamp-query"}
        try:
            answer = requests.post(self.url, req.dump(), headers=headers, timeout=_TIMEOUT_S)
        except requests.RequestException as error:
            raise self.failure("could not be reached") from error
        if not answer.ok:
            raise self.failure(f"answered with HTTP status {answer.status_code}")
        try:
            response = tsp.TimeStampResp.load(answer.content)
            # The status is read on its own, because asn1crypto cannot read a refusal whole.
            status = tsp.PKIStatusInfo.load(response.contents)["status"].native
        except (ValueError, TypeError, KeyError) as error:
            raise self.failure("did not answer with a time stamp") from error
        if status != "granted":
            raise self.failure("refused the request")
        return response

    def failure(self, what: str) -> InputError:
        # The address may contain a password, so only its host is shown.
        host = urlsplit(self.url).hostname or "named in PULSEGRADE_TIME_STAMP_URL"
        return InputError(
            f"The time-stamping authority {host} {what}. The signatures are saved. Build the files "
            "again later, or ask the administrator to check PULSEGRADE_TIME_STAMP_URL."
        )


def time_stamp_token(pdf: bytes) -> tuple[cms.SignedData, bytes] | None:
    """The token, and the signature that it should cover."""
    for signature in PdfFileReader(io.BytesIO(pdf)).embedded_signatures:
        signer = signature.signer_info
        for attribute in signer["unsigned_attrs"] or ():
            if attribute["type"].native == "signature_time_stamp_token":
                return attribute["values"][0]["content"], signer["signature"].native
    return None


def check_time_stamp(pdf: bytes) -> TimeStamp | None:
    """None if the PDF's signature has no time stamp. Nothing is fetched from the network."""
    if not (found := time_stamp_token(pdf)):
        return None
    token, signature = found
    content = token["encap_content_info"]["content"]
    time, imprint = content.parsed["gen_time"].native, content.parsed["message_imprint"].native
    certificate = extract_certificate_info(token).signer_cert
    problems = _certificate_problems(certificate, time)
    signer = token["signer_infos"][0]
    digest = hashlib.new(signer["digest_algorithm"]["algorithm"].native, bytes(content)).digest()
    if not all(validate_sig_integrity(signer, certificate, "tst_info", digest)):
        problems.append("the time stamp was altered after the authority signed it")
    expected = hashlib.new(imprint["hash_algorithm"]["algorithm"], signature).digest()
    if imprint["hashed_message"] != expected:
        problems.append("the time stamp belongs to another signature")
    return TimeStamp(
        time.astimezone(UTC).isoformat(),
        certificate.subject.human_friendly,
        certificate.sha256.hex(),
        tuple(problems),
    )


def _certificate_problems(certificate: x509.Certificate, time: datetime) -> list[str]:
    problems = []
    purposes = certificate.extended_key_usage_value
    if not purposes or "time_stamping" not in purposes.native:
        problems.append("the time stamp's certificate is not meant for time stamping")
    if not certificate.not_valid_before <= time <= certificate.not_valid_after:
        problems.append("the time stamp's certificate was not valid at the stated time")
    return problems
