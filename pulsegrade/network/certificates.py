"""The installation's own certificate authority, and the server certificate that it issues."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from common.errors import InputError
from pulsegrade.network.addresses import PRIVATE_NETWORKS

_AUTHORITY_LIFE = timedelta(days=3650)
_SERVER_LIFE = timedelta(days=395)  # the longest that every browser accepts
_KEY_USAGES = (
    "digital_signature", "content_commitment", "key_encipherment", "data_encipherment",
    "key_agreement", "key_cert_sign", "crl_sign", "encipher_only", "decipher_only",
)  # fmt: skip

Key = ec.EllipticCurvePrivateKey


@dataclass(frozen=True)
class CertificateAuthority:
    key: Key
    certificate: x509.Certificate

    @property
    def fingerprint(self) -> str:
        return self.certificate.fingerprint(hashes.SHA256()).hex(" ").upper()

    @property
    def der(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.DER)


def authority_for(address: IPv4Address, folder: Path) -> CertificateAuthority:
    """One for each network, kept so that a tablet trusts it after the address changes."""
    network = next(
        (each for each in PRIVATE_NETWORKS if address in each),
        IPv4Network((address, 24), strict=False),
    )
    path = folder / f"authority-{network.network_address}.pem"
    if path.exists():
        authority = _read(path)
        if authority.certificate.not_valid_after_utc > datetime.now(UTC) + _SERVER_LIFE:
            return authority
    authority = _new_authority(network)
    _write(path, authority.key, authority.certificate)
    return authority


def issue_server_certificate(
    authority: CertificateAuthority, address: IPv4Address, folder: Path
) -> Path:
    """Write a new key and certificate, and return their file."""
    key, issuer = ec.generate_private_key(ec.SECP256R1()), authority.certificate
    identifier = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.key.public_key())
    certificate = (
        _builder(key, _name(f"Pulsegrade at {address}"), issuer.subject, _SERVER_LIFE)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(_key_usage("digital_signature"), critical=True)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(address)]), critical=False)
        .add_extension(identifier, critical=False)
        .sign(authority.key, hashes.SHA256())
    )
    _write(folder / "server.pem", key, certificate, issuer)
    return folder / "server.pem"


def _new_authority(network: IPv4Network) -> CertificateAuthority:
    key = ec.generate_private_key(ec.SECP256R1())
    name = _name(f"Pulsegrade local network {os.urandom(3).hex()}")
    # A tablet that trusts this authority must not thereby trust it for any site on the internet.
    allowed = [x509.IPAddress(network), x509.DNSName("pulsegrade.invalid")]
    certificate = (
        _builder(key, name, name, _AUTHORITY_LIFE)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(_key_usage("key_cert_sign", "crl_sign"), critical=True)
        .add_extension(x509.NameConstraints(allowed, None), critical=True)
        .sign(key, hashes.SHA256())
    )
    return CertificateAuthority(key, certificate)


def _builder(
    key: Key, subject: x509.Name, issuer: x509.Name, life: timedelta
) -> x509.CertificateBuilder:
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder(issuer, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))  # a tablet's clock may be slow
        .not_valid_after(now + life)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def _key_usage(*allowed: str) -> x509.KeyUsage:
    return x509.KeyUsage(**{usage: usage in allowed for usage in _KEY_USAGES})


def _read(path: Path) -> CertificateAuthority:
    content = path.read_bytes()
    try:
        key = serialization.load_pem_private_key(content, None)
        assert isinstance(key, Key)
        return CertificateAuthority(key, x509.load_pem_x509_certificate(content))
    except ValueError as error:
        raise InputError(
            f"{path} is damaged; delete it, and install the new certificate on each tablet"
        ) from error


def _write(path: Path, key: Key, *certificates: x509.Certificate) -> None:
    pem = serialization.Encoding.PEM
    content = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.parent.mkdir(mode=0o700, exist_ok=True)
    draft = path.with_suffix(".partial")
    draft.touch(mode=0o600)
    draft.write_bytes(content + b"".join(each.public_bytes(pem) for each in certificates))
    draft.replace(path)
