"""Time stamps, from an authority that the test runs on the loopback interface."""

import io
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from asn1crypto import keys, tsp
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from pyhanko.sign.timestamps import DummyTimeStamper
from reportlab.pdfgen.canvas import Canvas

from common.errors import InputError
from processing.jobs import run_pending_jobs
from tests.fixtures import client_for
from tests.validation.studies import content_of, fill_in_sequence, issued, signed
from validation.dossier.identity import own_identity
from validation.dossier.pdf_signature import sign_pdf, signature_problems
from validation.dossier.time_stamp import check_time_stamp
from validation.dossier.verification import verify_dossier
from validation.reports import exports, services

STAMPED_AT = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1)


@pytest.fixture(scope="module")
def key():
    return rsa.generate_private_key(65537, 2048)


def stamper(key, purpose=ExtendedKeyUsageOID.TIME_STAMPING, at=STAMPED_AT):
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "Test authority")])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1)
        .not_valid_before(STAMPED_AT - timedelta(days=1))
        .not_valid_after(STAMPED_AT + timedelta(days=1))
        .add_extension(x509.ExtendedKeyUsage([purpose]), critical=True)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    signer = DummyTimeStamper(
        asn1_x509.Certificate.load(certificate.public_bytes(Encoding.DER)),
        keys.PrivateKeyInfo.load(private),
        fixed_dt=at,
    )
    return lambda request: (200, signer.request_tsa_response(request).dump())


@pytest.fixture
def authority(key, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            status, answer = server.answer(tsp.TimeStampReq.load(body))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, *args):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answer, server.url = stamper(key), f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def sign(tmp_path):
    output = io.BytesIO()
    canvas = Canvas(output)
    canvas.showPage()
    canvas.save()
    return lambda url="": sign_pdf(output.getvalue(), own_identity(tmp_path), "0" * 64, url)


def test_the_stamp_has_the_authoritys_time_and_is_optional(authority, sign, tmp_path):
    pdf = sign(authority.url)
    stamp = check_time_stamp(pdf)
    assert (stamp.time, stamp.problems) == (STAMPED_AT.isoformat(), ())
    assert "Test authority" in stamp.authority
    assert not list(signature_problems(pdf, own_identity(tmp_path).certificate, "0" * 64))
    assert check_time_stamp(sign()) is None


def test_a_backdated_stamp_is_noticed(authority, sign):
    pdf, earlier = sign(authority.url), STAMPED_AT - timedelta(hours=2)
    old, new = (f"{time:%Y%m%d%H%M%S}Z".encode().hex() for time in (STAMPED_AT, earlier))
    for spelling in (str.lower, str.upper):
        pdf = pdf.replace(spelling(old).encode(), spelling(new).encode())
    stamp = check_time_stamp(pdf)
    assert stamp.time == earlier.isoformat()
    assert stamp.problems == ("the time stamp was altered after the authority signed it",)


def test_an_unusable_answer_is_refused_with_its_cause(authority, sign, key):
    honest = stamper(key)

    def for_other_data(request):
        imprint = {"hash_algorithm": {"algorithm": "sha256"}, "hashed_message": bytes(32)}
        other = {"version": 1, "message_imprint": imprint, "nonce": request["nonce"]}
        return honest(tsp.TimeStampReq(other))

    for authority.answer, cause in (
        (lambda request: (503, b""), "HTTP status 503"),
        (lambda request: (200, b"<html>"), "did not answer with a time stamp"),
        (lambda request: (200, bytes.fromhex("30053003020102")), "refused the request"),
        (for_other_data, "belongs to another signature"),
        (stamper(key, ExtendedKeyUsageOID.SERVER_AUTH), "not meant for time stamping"),
        (stamper(key, at=STAMPED_AT + timedelta(days=9)), "not valid at the stated time"),
    ):
        with pytest.raises(InputError, match=cause):
            sign(authority.url)


def test_a_signature_survives_an_outage_and_its_dossier_verifies(
    team, authority, settings, key, tmp_path
):
    fill_in_sequence(team, 2)
    settings.TIME_STAMP_URL, authority.answer = authority.url, lambda request: (503, b"")
    report = signed(team, issued(team))
    page = client_for(team.investigator).get(report.get_absolute_url()).text
    assert "The signatures are saved" in page and "Download dossier" not in page

    authority.answer = stamper(key)
    services.rebuild_files(team.investigator, report)
    run_pending_jobs()
    assert "Test authority" in client_for(team.investigator).get(report.get_absolute_url()).text
    path = tmp_path / "dossier.zip"
    path.write_bytes(content_of(exports.export_dossier(team.investigator, report)))
    verification = verify_dossier(path)
    assert verification.verified
    assert "Test authority" in str(verification.to_json())
