"""The certificate and key with which an installation seals its reports."""

import os
import secrets
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509.oid import NameOID

from common.errors import InputError

OWN_FILE = "signing-identity.pem"
_LIFETIME = timedelta(days=30 * 365)

Key = ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey


@dataclass(frozen=True)
class Identity:
    key: Key
    certificate: x509.Certificate
    chain: tuple[x509.Certificate, ...] = ()

    @property
    def certificate_pem(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.PEM)

    def sign(self, content: bytes) -> bytes:
        if isinstance(self.key, rsa.RSAPrivateKey):
            return self.key.sign(content, padding.PKCS1v15(), hashes.SHA256())
        return self.key.sign(content, ec.ECDSA(hashes.SHA256()))


def fingerprint_of(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def is_signed_by(certificate: x509.Certificate, content: bytes, signature: bytes) -> bool:
    key = certificate.public_key()
    try:
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(signature, content, padding.PKCS1v15(), hashes.SHA256())
        elif isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(signature, content, ec.ECDSA(hashes.SHA256()))
        else:
            return False
    except InvalidSignature:
        return False
    return True


def own_identity(home: Path) -> Identity:
    """The self-signed identity in the data folder, made on first use."""
    path = home / OWN_FILE
    if not path.exists():
        with tempfile.NamedTemporaryFile(dir=home) as draft:
            draft.write(_new_identity_pem())
            draft.flush()
            os.fsync(draft.fileno())
            # A link never replaces a file, so workers that start together agree on one.
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return read_identity(path)


def read_identity(path: Path, password: str = "") -> Identity:
    """From PKCS#12, or from PEM that holds the key and the certificates, the signer's first."""
    secret = password.encode() or None
    try:
        content = path.read_bytes()
        if b"-----BEGIN" in content:
            key = serialization.load_pem_private_key(content, secret)
            certificate, *chain = x509.load_pem_x509_certificates(content)
        else:
            key, certificate, chain = pkcs12.load_key_and_certificates(content, secret)  # type: ignore[assignment]
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"The signing certificate {path} cannot be read ({error}). "
            "Check the file and its password."
        ) from error
    if not isinstance(key, Key) or not certificate or certificate.public_key() != key.public_key():
        raise InputError(
            f"{path} must hold an RSA or elliptic-curve key and that key's certificate."
        )
    if not certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc:
        raise InputError(
            f"The signing certificate {path} is valid from "
            f"{certificate.not_valid_before_utc:%Y-%m-%d} "
            f"to {certificate.not_valid_after_utc:%Y-%m-%d}, and not today. Renew it."
        )
    return Identity(key, certificate, tuple(chain))


def _new_identity_pem() -> bytes:
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    label = f"Pulsegrade installation {secrets.token_hex(4)}"
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, label)])
    only_signing = x509.KeyUsage(True, True, False, False, False, False, False, False, False)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + _LIFETIME)
        .add_extension(only_signing, critical=True)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return private + certificate.public_bytes(pem)
