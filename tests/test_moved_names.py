"""Programs written against an earlier release keep working."""

import ast
import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from common._moved_names import MOVED_NAMES

ROOT = Path(__file__).parents[1]

NAMES_IN_THE_DOCS_OF_0_1_0 = """
audit.models:Tracked audit.trail:origin common.errors:InputError common.errors:FieldsError
common.errors:ConflictError common.forms:form_page common.listing:list_page
studies.counting:counted studies.services.readings:store_reading studies.api.base:StudyViewSet
studies.changes:changing studies.changes:revision_of studies.views.base:study_view
studies.access:Access studies.roles:Action studies.extensions:tabs studies.tables:Options
studies.tables:read_readings validation.preparing:prepared validation.standards:grade
validation.standards:StudyData validation.standards:Options validation.standards:Grading
validation.stats.summary:agreement processing.formats:read_recording
processing.dsp.ecg:find_r_peaks processing.dsp.method:ExcludedStretch
processing.dsp.registry:analyze processing.dsp.signals:Signal processing.dsp.cuffless:calibrate
processing.dsp.cuffless:judge processing.dsp.piezo:integrate_piezo
processing.dsp.pwv_live:live_pwv processing.dsp.paths:restate_pwv processing.dsp.paths:path_length
devices.simulator.deflation:simulate_deflation devices.simulator.deflation:Scenario
"""


def resolve(path):
    module, _, name = path.partition(":")
    return getattr(import_module(module), name) if name else import_module(module)


def test_every_listed_name_of_a_release_keeps_its_parameters(shared_data):
    lines = [
        line
        for listing in (shared_data.parent / "releases").glob("*-names.txt")
        for line in listing.read_text().splitlines()
    ]
    assert len(lines) > 400
    for line in lines:
        path, _, listed = line.removesuffix(")").partition("(")
        found = resolve(path)
        if not listed:
            continue
        old = [name.strip(" *") for name in listed.split(",")]
        parameters = list(inspect.signature(found).parameters.values())
        assert [each.name for each in parameters[: len(old)]] == old, path
        for added in parameters[len(old) :]:
            is_variadic = added.kind in (added.VAR_KEYWORD, added.VAR_POSITIONAL)
            assert is_variadic or added.default is not added.empty, f"{path}: {added.name}"


@pytest.mark.parametrize("path", NAMES_IN_THE_DOCS_OF_0_1_0.split())
def test_names_in_the_released_docs_exist(path):
    assert resolve(path) is not None


def test_an_old_name_is_the_same_object_as_the_new_one():
    for old, new in MOVED_NAMES.items():
        if new and not old.endswith("*"):
            assert resolve(old) is resolve(new), old


def test_an_old_path_works_as_a_programs_first_import():
    program = (
        "import validation.standards.sheet as old; from validation.standards import Options;"
        "print(old.Sheet.__name__, Options.__name__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=ROOT)
    assert printed.split() == ["GradingContext", "GradingOptions"]


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        from validation.standards import Nothing  # noqa: F401


def test_the_project_itself_uses_only_new_names():
    used = set()
    for path in ROOT.glob("[a-z]*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                used.add(node.module)
                used.update(f"{node.module}{by}{each.name}" for each in node.names for by in ".:")
    assert not used & MOVED_NAMES.keys()
