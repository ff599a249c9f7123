"""`pulsegrade verify`: check a dossier, or else the data folder. It exits with 1 if one fails."""

import argparse
import re
from pathlib import Path

from common.errors import InputError
from pulsegrade.commands._text import print_json, print_list
from pulsegrade.startup import start_django
from validation.document.wording import moment
from validation.dossier.verification import Verification, plain_hash, verify_dossier

NOT_VERIFIED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dossier", type=Path, metavar="DOSSIER.zip", nargs="?")
    parser.add_argument(
        "--fingerprint",
        default="",
        metavar="SHA256",
        help="the fingerprint of the sender's certificate; a dossier sealed with another one fails",
    )
    parser.add_argument(
        "--trail-hash",
        default="",
        metavar="SHA256",
        help="a trail hash that you saved earlier; fails unless the trail still contains it",
    )
    parser.add_argument(
        "--skip-recordings",
        action="store_true",
        help="check a dossier's raw recordings by hash only, without analysing them again",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    trail_hash = plain_hash(args.trail_hash)
    if trail_hash and not re.fullmatch("[0-9a-f]{64}", trail_hash):
        raise InputError("--trail-hash needs all 64 hexadecimal digits of the hash")
    if args.dossier is None:
        if args.fingerprint or args.skip_recordings:
            raise InputError("--fingerprint and --skip-recordings apply only to a dossier")
        return verify_data_folder(args.json, trail_hash)
    found = verify_dossier(args.dossier, args.fingerprint, trail_hash, not args.skip_recordings)
    if args.json:
        print_json(found.to_json())
    else:
        _print_summary(found, pinned=bool(args.fingerprint))
    return 0 if found.verified else NOT_VERIFIED


def verify_data_folder(as_json: bool, trail_hash: str = "") -> int:
    start_django()
    from audit.verification import entry_with_hash
    from pulsegrade.backup.verification import verify_installation

    found = verify_installation()
    saved = entry_with_hash(trail_hash) if trail_hash and found.chains else None
    if trail_hash and not saved:
        found.problems.append(
            "no trail contains the saved hash: a trail was rewritten or cut short, an older backup "
            "was restored, or the hash is from another installation"
        )
    if as_json:
        print_json(found.to_json())
    elif found.problems:
        print_list("Problems", map(_plain, found.problems))
        print("\nThe data is NOT verified. Leave it as it is, and compare it with a backup.")
    else:
        ends = (
            f"{chain}: {chain.length} entries, last hash {chain.last_hash}"
            for chain in found.chains
        )
        print_list("Trails", ends)
        if saved:
            print(f"\nThe saved hash is that of {saved}. Nothing up to that entry has changed.")
        print(f"\nThe trails, every row and {found.recording_files} recording files are verified.")
    return NOT_VERIFIED if found.problems else 0


def _plain(text: str) -> str:
    """Text from a dossier must not be able to move the cursor or forge a line."""
    return "".join(character if character.isprintable() else " " for character in text)


def _print_summary(found: Verification, pinned: bool) -> None:
    for step in found.steps:
        print(f"{'FAILED' if step.problems else 'ok':<8}{step.name}")
        for problem in step.problems:
            print(f"          - {_plain(problem)}")
    if not found.verified:
        print_list("Notes", map(_plain, found.notes))
        print("\nThe dossier is NOT verified. Do not rely on it.")
        return
    mark = ", SIMULATED DATA" * found.simulated
    print(f"\n{_plain(found.study)}, report version {found.version}{mark}")
    print_list("Verdicts", map(_plain, found.verdicts))
    print_list("Stated beside the verdicts", map(_plain, found.warnings))
    print_list("Notes", map(_plain, found.notes))
    signed = (f"{s.printed_name}, {moment(s.signed_at)}: {s.meaning}" for s in found.signatures)
    print_list("Signatures", map(_plain, signed))
    print(f"\nCertificate: {_plain(found.certificate)}\nFingerprint (SHA-256): {found.fingerprint}")
    print(f"Last hash of the trail: {_plain(found.trail_hash)}")
    if not pinned:
        print("Anyone can make a certificate: compare its fingerprint with the sender's.")
    print("\nThe dossier is verified.")
