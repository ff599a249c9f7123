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
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator.registry import SimpleCertificateStore

from validation.dossier.identity import Identity


def _asn1(certificate: x509.Certificate) -> asn1_x509.Certificate:
    return asn1_x509.Certificate.load(certificate.public_bytes(Encoding.DER))


def _reason(content_hash: str) -> str:
    return f"Seals the report whose content has the SHA-256 {content_hash}"


def sign_pdf(pdf: bytes, identity: Identity, content_hash: str) -> bytes:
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
    return signers.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), details, signer).getvalue()


def signature_problems(
    pdf: bytes, certificate: x509.Certificate, content_hash: str
) -> Iterator[str]:
    """Whom to trust is the reader's decision, by the fingerprint; nothing is fetched."""
    signatures = PdfFileReader(io.BytesIO(pdf)).embedded_signatures
    if len(signatures) != 1:
        yield f"the PDF has {len(signatures)} digital signatures, and should have one"
        return
    expected = _asn1(certificate)
    if signatures[0].signer_cert.dump() != expected.dump():
        yield "the PDF is signed under another certificate than the dossier"
        return
    status = validation.validate_pdf_signature(
        signatures[0],
        ValidationContext(trust_roots=[expected], moment=certificate.not_valid_before_utc),
        key_usage_settings=KeyUsageConstraints(),
    )
    whole = status.coverage == validation.SignatureCoverageLevel.ENTIRE_FILE
    if not (status.intact and status.valid and whole):
        yield "the PDF was altered after it was signed"
    elif signatures[0].sig_object.get("/Reason") != _reason(content_hash):
        yield "the PDF is that of another report"
