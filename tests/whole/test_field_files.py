"""Ordinary files that release 0.1.0 misread. The right values are in the data's own README."""

import json
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from processing.models import Recording
from pulsegrade.cli import main
from studies.equipment.services import add_cuff
from tests.fixtures import api_for, client_for, make_team
from tests.processing.signals import finished

RATE = ("heart_rate_bpm", 72)
# The files, the method, the sampling rate to give, and the right value
RECORDINGS = [
    ("onecol_blank.csv", "ecg", "250", RATE),
    ("openbci_lost.txt", "ecg", "", RATE),
    ("openbci_bursts.txt", "ecg", "", RATE),
    ("bursts.csv", "ecg", "", RATE),
    ("acq_text_notime.txt", "ecg", "", RATE),
    ("acq_text_sec.txt", "ecg", "", RATE),
    ("e4_BVP.csv", "pulse-wave", "", RATE),
    ("shimmer_status.csv", "ecg", "", RATE),
    ("acq_export.mat", "ecg", "", RATE),
    ("labview_nox.lvm", "ecg", "", RATE),
    ("opensignals_ecgbit.txt", "ecg", "", RATE),
    ("apple_de.csv", "ecg", "", RATE),
    ("edf_comma.edf", "ecg", "", RATE),
    ("w351m.hea w351m.mat", "ecg", "", RATE),
    ("w307.hea w307.dat", "ecg", "", RATE),
    ("clock_carotid.csv clock_femoral.csv", "pwv", "", ("pwv_m_s", 8)),
    ("clock_ecg.csv clock_femoral.csv", "pulse-wave", "", ("pat_ms", 178.6)),
    ("nova_reBAP.csv nova_ECG_II.csv", "pulse-wave", "", ("pat_ms", 168.5)),
]
PWV = ("artery", "artery2010", "pwv")
# The file, its protocol, standard and measure, and the right pairs, mean and SD
TABLES = [
    ("footer_control.csv", *PWV, (12, -0.0417, 0.4295)),
    ("footer_standard_deviation.csv", *PWV, (12, -0.0417, 0.4295)),
    ("footer_then_note.csv", *PWV, (12, -0.0417, 0.4295)),
    ("redcap_raw.csv", *PWV, (12, -0.0417, 0.4295)),
    ("t_null.csv", *PWV, (12, -0.0417, 0.4295)),
    ("t.dta", *PWV, (12, -0.0417, 0.4295)),
    ("medisana.csv", "bhs", "bhs", "sbp", (3, 1, 0)),
    ("merged_headers.xlsx", "iso", "iso81060-2", "sbp", (36, 0.014, 3.689)),
    ("merged_headers_with_error.xlsx", "iso", "iso81060-2", "sbp", (35, -0.214, 3.814)),
]


@pytest.fixture
def folder(shared_data):
    return shared_data / "field"


def command(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def uploaded(path):
    return SimpleUploadedFile(path.name, path.read_bytes())


def upload_on_the_page(team, code, paths, **fields):
    address = reverse("recording-upload", args=[team.study.pk, team.session(code).pk])
    form = {"slot": f"T1-{team.test.pk}", "files": [*map(uploaded, paths)], **fields}
    assert client_for(team.technician).post(address, form).status_code == 302
    return finished(Recording.objects.latest("pk"))


def test_recordings_through_the_command_and_the_page(folder, capsys, db):
    teams = {False: make_team("heart-rate"), True: make_team("artery", title="PWV")}
    for number, (names, method, rate_hz, (key, right)) in enumerate(RECORDINGS):
        paths = [folder / name for name in names.split()]
        options = ["--rate", rate_hz] * bool(rate_hz) + ["--path-mm", 480] * (method == "pwv")
        found = command(capsys, "analyze", *paths, "--method", method, *options)
        assert found["values"][key] == pytest.approx(right, abs=0.05), names
        recording = upload_on_the_page(
            teams[method == "pwv"], str(number), paths, method=method, rate_hz=rate_hz
        )
        assert recording.state == "analysed", (names, recording.problem)
        assert recording.latest_analysis().values[key] == pytest.approx(right, abs=0.05), names


def test_channels_that_are_named_with_numbers(folder, db):
    team = make_team("heart-rate")
    recording = upload_on_the_page(team, "1", [folder / "vitalsqi_ecg_test1.csv"])
    assert [(each["name"], each["rate_hz"]) for each in recording.channels] == [
        ("1", 256),
        ("2", 256),
    ]
    assert "256 Hz" in client_for(team.technician).get(recording.get_absolute_url()).text


@pytest.mark.parametrize(("name", "template", "standard", "key", "right"), TABLES)
def test_tables_through_the_command_and_the_page(
    folder, capsys, db, name, template, standard, key, right
):
    def figures(result):
        return result["pairs"], result["measures"][key]["mean"], result["measures"][key]["sd"]

    codes = "0=F,1=M" if name.startswith("redcap") else ""
    found = command(capsys, "grade", folder / name, "--standard", standard, "--sex-codes", codes)
    assert figures(found) == pytest.approx(right, abs=5e-4)
    team = make_team(template)
    for cuff in (("Standard", 22, 32), ("Large", 32, 42)) if template == "iso" else ():
        add_cuff(team.coordinator, team.test, *cuff)
    client, address = client_for(team.coordinator), reverse("import-new", args=[team.study.pk])
    form = {"consented_on": "2015-01-05", "sex_codes": codes}
    preview = client.post(address, {"file": uploaded(folder / name), **form}).text
    form["confirm"] = re.search(r'name="confirm" value="(\w+)"', preview)[1]
    client.post(address, {"file": uploaded(folder / name), **form})
    address = reverse("api:result-detail", args=[team.study.pk, team.test.pk, standard])
    result = api_for(team.investigator).get(address)
    assert figures(result.json()) == pytest.approx(right, abs=5e-4)
