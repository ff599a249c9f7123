"""HTTPS for tablets. Loopback stands in for the local network throughout."""

import re
import socket
import ssl
from contextlib import contextmanager
from ipaddress import IPv4Address
from types import SimpleNamespace

import pytest
import requests
from cryptography import x509
from cryptography.x509.verification import PolicyBuilder, Store, VerificationError

from common.errors import InputError
from devices.capture.client import ApiClient
from devices.capture.uploader import UnreachableError
from pulsegrade.network import addresses
from pulsegrade.network.certificates import authority_for, issue_server_certificate
from pulsegrade.network.services import serving_network
from tests.fixtures import PASSWORD, client_for, make_user

LOOPBACK = IPv4Address("127.0.0.1")


@contextmanager
def served(folder):
    """The site, and a file with its authority's certificate."""
    with serving_network(LOOPBACK, 0) as site:
        trusted = folder / "trusted.pem"
        trusted.write_text(ssl.DER_cert_to_PEM_cert(site.authority.der))
        yield site, str(trusted)


def tablet(trusted):
    session = requests.Session()
    session.trust_env, session.verify = False, trusted
    return session


def test_a_tablet_that_trusts_the_certificate_signs_in(transactional_db, tmp_path):
    make_user("observer")
    with served(tmp_path) as (site, trusted), tablet(trusted) as browser:
        port = int(site.url.rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port)):  # a stalled client delays nobody
            assert (
                browser.get(f"{site.url}/pulsegrade.crt", timeout=20).content == site.authority.der
            )
        page = browser.get(f"{site.url}/tablets/")
        token = re.search(r'csrfmiddlewaretoken" value="(\w+)', page.text)[1]
        form = {"username": "observer", "password": PASSWORD, "csrfmiddlewaretoken": token}
        page = browser.post(page.url, form, headers={"Origin": site.url})
        assert site.url in page.text and site.authority.fingerprint in page.text
        assert [cookie.secure for cookie in browser.cookies] == [True, True]
        assert "<svg" in browser.get(f"{site.url}/tablets/address.svg").text


def test_capture_trusts_an_authority_in_the_systems_store(transactional_db, tmp_path, monkeypatch):
    with served(tmp_path) as (site, trusted):
        with pytest.raises(UnreachableError, match="fails the TLS check"):
            ApiClient(site.url, "token").profile("piezo-probe")
        monkeypatch.setenv("SSL_CERT_FILE", trusted)
        with pytest.raises(InputError, match="401"):
            ApiClient(site.url, "token").profile("piezo-probe")


def test_without_the_flag_the_page_says_how_to_start(db):
    client = client_for(make_user("observer"))
    assert "serve --network" in client.get("/tablets/").text
    assert client.get("/pulsegrade.crt").status_code == 404


def test_the_authority_outlasts_a_new_address_and_vouches_for_no_other_network(tmp_path):
    authority = authority_for(IPv4Address("192.168.1.20"), tmp_path)
    assert authority_for(IPv4Address("192.168.7.3"), tmp_path).der == authority.der

    def verify(text):
        path = issue_server_certificate(authority, IPv4Address(text), tmp_path)
        policy = PolicyBuilder().store(Store([authority.certificate]))
        verifier = policy.build_server_verifier(x509.IPAddress(IPv4Address(text)))
        return verifier.verify(x509.load_pem_x509_certificate(path.read_bytes()), [])

    assert verify("192.168.7.3")[-1] == authority.certificate
    with pytest.raises(VerificationError, match="constraint"):
        verify("203.0.113.5")


def test_the_wards_address_is_chosen_before_a_containers(monkeypatch):
    def adapters(*texts):
        ips = [SimpleNamespace(ip=text, is_IPv4=True) for text in texts]
        monkeypatch.setattr(addresses.ifaddr, "get_adapters", lambda: [SimpleNamespace(ips=ips)])

    adapters("127.0.0.1", "172.17.0.1", "203.0.113.5", "192.168.1.20")
    assert str(addresses.chosen_address("")) == "192.168.1.20"
    adapters("127.0.0.1", "203.0.113.5")
    with pytest.raises(InputError, match="no address on a private network"):
        addresses.chosen_address("")


@pytest.mark.parametrize("given", ["0.0.0.0", "ward-pc", "192.168.1"])
def test_an_address_that_no_tablet_could_open_is_refused(given):
    with pytest.raises(InputError, match=r"such as 192\.168"):
        addresses.chosen_address(given)
