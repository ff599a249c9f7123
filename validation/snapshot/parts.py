"""How a feature adds its own data, files and checks to a study's record and dossier.

A feature folder takes part by having a module `record_part.py`, which may use Django, with:

- `read(study, withheld)`, which returns a dict of plain JSON values, or an empty one if the study
  has nothing of the kind. `withheld` has the ids of the subjects whose data must be left out. The
  result becomes `record.parts[<name of the feature's folder>]`.
- `open_file(file)`, if it lists files, which returns a context manager for a binary stream.

Three kinds of key in that dict have a meaning here:

- A model's label, such as "studies.attachment", holds a list of all the study's rows of that model,
  each a dict with its `id`. `verify` compares them with the audit trail, and `as_first_recorded`
  undoes their edits, in both cases for the keys that are named like the model's fields.
- "files" holds a list of dicts with a `name` and a `sha256`, which go into the dossier. One with
  `is_recording` set goes in only when raw recordings are asked for.
- "is_simulated" marks the whole study as containing simulated data.

A second module, `dossier_part.py`, must not import Django, and may have any of:

- `listings(report)`, which returns further tables as {name: (header, rows)};
- `problems(report, read)`, which yields a sentence for each fault that `verify` must report;
  `read(file)` gives the bytes of one of the part's files, or None if it was not included;
- `pairs(record, device)`, which returns `Pair`s that are graded in place of the readings;
- `pairs(record, device)`, whose pairs are graded in place of readings, and `notes` and `tables`
  with the same arguments, which are added to each grading;
- `as_first_recorded(part, history)`, which returns the part without later, manual additions.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from types import ModuleType
from typing import Any

from common.features import feature_modules

Part = Mapping[str, Any]

_APPS = ("studies", "processing", "validation")


@cache
def part_modules(name: str) -> dict[str, ModuleType]:
    """The features' modules of that name, by feature."""
    modules = (module for app in _APPS for module in feature_modules(app, name))
    return {module.__name__.split(".")[1]: module for module in modules}


def hook_of(feature: str, name: str) -> Callable[..., Any] | None:
    return getattr(part_modules("dossier_part").get(feature), name, None)


def tracked_rows(part: Part) -> Iterator[tuple[str, list[Mapping[str, Any]]]]:
    """Each model's label with its rows."""
    return ((key, rows) for key, rows in part.items() if "." in key)
