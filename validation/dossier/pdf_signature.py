"""The digital signature inside a report's PDF."""

import io
from collections.abc import Iterator

from asn1crypto import keys
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import fields, signers, validation
from pyhanko.sign.timestamps import TimestampRequestError
from pyhanko.sign.validation.generic_cms import validate_sig_integrity
from pyhanko_certvalidator.registry import SimpleCertificateStore

from common.errors import InputError
from validation.dossier.identity import Identity
from validation.dossier.time_stamp import TimeStampAuthority, check_time_stamp

_STAMPED_SIGNATURE_BYTES = 1 << 16
"""Room for both certificate chains. Estimating it would cost a second request."""


def _asn1(certificate: x509.Certificate) -> asn1_x509.Certificate:
    return asn1_x509.Certificate.load(certificate.public_bytes(Encoding.DER))


def _reason(content_hash: str) -> str:
    return f"Seals the report whose content has the SHA-256 {content_hash}"


def sign_pdf(pdf: bytes, identity: Identity, content_hash: str, time_stamp_url: str = "") -> bytes:
    """With `time_stamp_url`, the signature carries a time stamp from that RFC 3161 authority."""
    key = identity.key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    signer = signers.SimpleSigner(
        _asn1(identity.certificate),
        keys.PrivateKeyInfo.load(key),
        SimpleCertificateStore.from_certs(map(_asn1, identity.chain)),
    )
    details = signers.PdfSignatureMetadata(
        field_name="Seal",
        md_algorithm="sha256",
        reason=_reason(content_hash),
        subfilter=fields.SigSeedSubFilter.PADES,
    )
    writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
    if not time_stamp_url:
        return signers.sign_pdf(writer, details, signer).getvalue()
    authority = TimeStampAuthority(time_stamp_url)
    try:
        output = signers.sign_pdf(
            writer, details, signer, timestamper=authority, bytes_reserved=_STAMPED_SIGNATURE_BYTES
        )
        stamp = check_time_stamp(output.getvalue())
    except InputError:
        raise
    except (TimestampRequestError, ValueError) as error:
        raise authority.failure("sent a time stamp that cannot be used") from error
    if stamp and stamp.problems:
        raise authority.failure(f"sent an invalid time stamp ({'; '.join(stamp.problems)})")
    return output.getvalue()


def signature_problems(
    pdf: bytes, certificate: x509.Certificate, content_hash: str
) -> Iterator[str]:
    """The reader decides from the fingerprint whom to trust. Nothing is fetched."""
    signatures = PdfFileReader(io.BytesIO(pdf)).embedded_signatures
    if len(signatures) != 1:
        yield f"the PDF has {len(signatures)} digital signatures, and should have one"
        return
    expected = _asn1(certificate)
    if signatures[0].signer_cert.dump() != expected.dump():
        yield "the PDF is signed under another certificate than the dossier"
        return
    signature = signatures[0]
    signature.compute_integrity_info(skip_diff=True)
    checks = validate_sig_integrity(
        signature.signer_info, expected, "data", signature.compute_digest()
    )
    if not all(checks) or signature.coverage != validation.SignatureCoverageLevel.ENTIRE_FILE:
        yield "the PDF was altered after it was signed"
    elif signature.sig_object.get("/Reason") != _reason(content_hash):
        yield "the PDF belongs to another report"
