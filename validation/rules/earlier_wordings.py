"""Rules that were reworded without a change of meaning, so that a recorded check still stands."""

import hashlib

# The first digits of the SHA-256 of each rule's text in release 0.1.0.
_DIGESTS = {
    "iso81060-2/pressure-shares": "1019b4f8e717",
    "iso81060-2/attempts": "3913fd9c9a34",
    "iso81060-2/stability": "d80e2182ff42",
    "iso81060-2/two-pairs": "83a16997af43",
    "iso81060-2/criterion-1": "ea39af22c6d5",
    "iso81060-2/criterion-2": "ba5bb46a5819",
    "iso81060-2/limb-amd1": "0ac0285d0cc0",
    "iso81060-2/limb-amd2": "11ad11173b65",
    "iso81060-2/plots": "1def0b518b9f",
    "aami-sp10/criterion-2": "62838b6b3a0b",
    "aami-sp10/shares": "49e2fc8327bc",
    "bhs/observers": "d14e5a232c82",
    "bhs/pairing": "297c322522c2",
    "bhs/levels": "8f4bd80ee2a3",
    "esh-ip2010/pairing": "a43287d0b7e1",
    "artery2010/sample": "b8995aa82a2c",
    "artery2010/exclusions": "457b32468b2d",
    "pwv2024/grades": "79097c9fc618",
    "pwv2024/shares": "bc0e5925a641",
    "artery2017-central/accuracy": "f4d27c1b0426",
    "artery2017-central/sample": "adafe23f3eb9",
    "artery2017-central/calibration": "3d93dd3b396c",
    "ieee1708/changes": "649cac71e60f",
}


def is_earlier_wording(rule_id: str, text: str) -> bool:
    return hashlib.sha256(text.encode()).hexdigest()[:12] == _DIGESTS.get(rule_id)
