"""Choosing this computer's address on the local network."""

from ipaddress import AddressValueError, IPv4Address, IPv4Network

import ifaddr

from common.errors import InputError

# Ward networks usually lie in the first two; virtual machines and containers in the third.
PRIVATE_NETWORKS = tuple(map(IPv4Network, ("192.168.0.0/16", "10.0.0.0/8", "172.16.0.0/12")))


def private_addresses() -> list[IPv4Address]:
    """The likeliest first. This reads the interfaces' settings, and sends nothing."""
    found = [IPv4Address(ip.ip) for each in ifaddr.get_adapters() for ip in each.ips if ip.is_IPv4]
    return [address for network in PRIVATE_NETWORKS for address in found if address in network]


def chosen_address(given: str) -> IPv4Address:
    if not given:
        if found := private_addresses():
            return found[0]
        raise InputError(
            "this computer has no address on a private network; connect it, or give its address",
            setting="network",
        )
    try:
        address = IPv4Address(given)
    except AddressValueError:
        address = None
    if address is None or address.is_unspecified:
        raise InputError(
            f"{given!r} is not an address that a tablet can open; give this computer's own, "
            "such as 192.168.1.20",
            setting="network",
        )
    return address
