"""Many recordings at once, each placed by its file's name: SUBJECT[_SESSION]_STEP[_anything]."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from django.core.exceptions import PermissionDenied
from django.core.files import File

from common.errors import FieldsError, InputError
from processing.formats import group_files
from processing.formats.grouping import is_header
from processing.formats.limits import MAX_HEADER_BYTES
from processing.models import Recording
from processing.uploads.services import accept_recording
from studies.access import Access
from studies.models import Session, StudyDevice, Subject
from studies.protocols.definition import TEST, role_of
from studies.readings.services import device_for
from studies.roles import Action

_STEP = re.compile(r"([rt])0*(\d{1,2})")
_SESSION = re.compile(r"(?:s|session|v|visit)(\d{1,4})")

Words = tuple[str, ...]


@dataclass(frozen=True)
class Placed:
    """One recording's files with their session and step, or the reason why they have none."""

    names: tuple[str, ...]
    problem: str = ""
    session: Session | None = None
    step: str = ""
    device: StudyDevice | None = None
    recording: Recording | None = None
    is_new: bool = False


def place_files(
    access: Access,
    names: Sequence[str],
    test_device: StudyDevice | None = None,
    headers: Mapping[str, bytes] | None = None,
) -> list[Placed]:
    """A name that could mean two things is refused: a wrong subject would give a wrong pair."""
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise FieldsError({"files": f"Two files are named {twice[0]}. Rename one of them."})
    subjects: dict[Words, list[Subject]] = defaultdict(list)
    for subject in access.subjects():
        subjects[_words(subject.code)].append(subject)
    placed = []
    for group in group_files(names, headers):
        try:
            session, step = _place(PurePath(group[0]).stem, subjects)
            device = device_for(session, step, test_device if role_of(step) == TEST else None)
            placed.append(Placed(group, "", session, step, device))
        except InputError as error:
            placed.append(Placed(group, _sentence(error)))
    claims = Counter((each.session, each.step) for each in placed)
    conflict = "Another file names the same step. Upload them from the session's page."
    return [
        replace(each, problem=conflict)
        if each.session and claims[each.session, each.step] > 1
        else each
        for each in placed
    ]


def accept_batch(
    access: Access,
    files: Sequence[File],
    test_device: StudyDevice | None = None,
    *,
    is_simulated: bool = False,
) -> list[Placed]:
    """Accept each recording that was matched. Sending it all again adds only what is missing."""
    access.require(Action.RECORD)
    by_name = {file.name or "": file for file in files}
    headers = {name: by_name[name].read(MAX_HEADER_BYTES) for name in filter(is_header, by_name)}
    placed = place_files(access, [file.name or "" for file in files], test_device, headers)
    return [_accept(access, each, by_name, is_simulated) for each in placed]


def _accept(access: Access, placed: Placed, files: Mapping[str, File], simulated: bool) -> Placed:
    if placed.problem or placed.session is None:
        return placed
    try:
        accepted = accept_recording(
            access.user,
            placed.session,
            placed.step,
            [files[name] for name in placed.names],
            device=placed.device,
            is_simulated=simulated,
        )
    except FieldsError as error:
        advice = "" if "files" in error.problems else " Upload it from the session's page."
        return replace(placed, problem=_sentence(error) + advice)
    except (InputError, PermissionDenied) as error:
        return replace(placed, problem=str(error))
    return replace(placed, recording=accepted.recording, is_new=accepted.is_new)


def _sentence(error: InputError) -> str:
    return " ".join(error.problems.values()) if isinstance(error, FieldsError) else str(error)


def _words(text: str) -> Words:
    return tuple(re.findall(r"[^\W_]+", text.casefold()))


def _place(stem: str, subjects: Mapping[Words, list[Subject]]) -> tuple[Session, str]:
    words = _words(stem)
    meanings: list[tuple[Subject, int | None, str]] = []
    for index in range(1, len(words)):
        if step := _STEP.fullmatch(words[index]):
            name = f"{step[1].upper()}{step[2]}"
            meanings += [(each, None, name) for each in subjects.get(words[:index], [])]
            if index > 1 and (number := _SESSION.fullmatch(words[index - 1])):
                found = subjects.get(words[: index - 1], [])
                meanings += [(each, int(number[1]), name) for each in found]
    if not meanings:
        raise InputError("The name does not begin with a subject's code and a step, as in 001_T1.")
    if len(meanings) > 1:
        codes = " or ".join(subject.code for subject, _, _ in meanings)
        raise InputError(f"The name could mean subject {codes}. Upload it from the session's page.")
    subject, session_number, step_name = meanings[0]
    return _session_of(subject, session_number, step_name), step_name


def _session_of(subject: Subject, number: int | None, step: str) -> Session:
    sessions = [each for each in subject.sessions.all() if number in (None, each.number)]
    if not sessions:
        which = "" if number is None else f" {number}"
        raise InputError(f"{subject} has no session{which} yet. Open it first.")
    if len(sessions) > 1:
        raise InputError(
            f"{subject} has {len(sessions)} sessions. Name one, as in {subject}_S2_{step}."
        )
    return sessions[0]
