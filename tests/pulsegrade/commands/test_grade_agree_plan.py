"""Expected figures are those in the READMEs beside the data."""

import json

import pytest
from pypdf import PdfReader
from pytest import approx

from pulsegrade.cli import main

CARRASCO = (
    "--column ref_sbp=sbp_method1 ref_dbp=dbp_method1 test_sbp=sbp_method2 test_dbp=dbp_method2"
)
RATES = "subject,ref_pulse,test_pulse\n" + "".join(
    f"{k},{60 + k},{61 + k + k % 2}\n" for k in range(12)
)


@pytest.fixture
def run(capsys, tmp_path):
    """Runs a command on a file, or on text that it writes to one."""

    def run(command, source, words="", status=0):
        if isinstance(source, str):
            (tmp_path / "table.csv").write_text(source)
            source = tmp_path / "table.csv"
        assert main([command, *([str(source)] if source else []), *words.split()]) == status
        out, error = capsys.readouterr()
        return error if status else json.loads(out) if "--json" in words else out

    return run


@pytest.mark.parametrize(("name", "verdict"), [("good", "pass"), ("poor", "fail")])
def test_sequential_studies_match_a_separate_implementation(run, shared_data, name, verdict):
    path = shared_data / "studies" / f"sequential-{name}.csv"
    expected = json.loads(path.with_name("expected.json").read_text())[path.name]
    found, iso = (
        run("grade", path, "--standard iso81060-2 --cuff 22-42 --json"),
        expected["iso81060-2"],
    )
    assert (found["verdict"], found["subjects"], found["pairs"]) == (
        verdict,
        iso["subjects"],
        iso["pairs"],
    )
    assert [each["subject"] for each in found["excluded"]] == iso["excluded"]
    for measure, figures in iso["measures"].items():
        for key, value in figures.items():
            assert found["measures"][measure][key] == approx(value, rel=1e-12)
    assert {"rule", "required", "observed", "met", "confirmed"} <= found["checks"][0].keys()
    bhs = run("grade", path, "--standard bhs --json")["measures"]
    assert {measure: each["grade"] for measure, each in bhs.items()} == expected["bhs"]


@pytest.mark.parametrize(("last", "met"), [("00:02:00", True), ("00:01:59", False)])
def test_times_of_day_run_through_midnight(run, last, met):
    times = {"R1": "23:58:00", "T1": "23:59:00", "R2": "00:00:00", "T2": "00:01:00", "R3": last}
    rows = "".join(f"1,{step},120,80,{time}\n" for step, time in times.items())
    found = run("grade", f"subject,step,sbp,dbp,time\n{rows}", "--standard iso81060-2 --json")
    assert [each["met"] for each in found["checks"] if each["id"] == "spacing"] == [met]


def test_a_cuff_column_of_names_needs_only_the_ranges(run):
    table = "subject,arm_cm,cuff,ref_sbp,test_sbp,ref_dbp,test_dbp\n1,25,M,120,121,80,81\n"
    shown = run("grade", f"{table}2,38,L,130,131,85,86", "--standard iso81060-2 --cuff 22-32 32-42")
    assert "Subjects on cuff L (32-42 cm)" in shown
    assert "Not verifiable from the data: how the" in shown.split("Subjects:")[0]


def test_esh_counts(run, shared_data):
    path = shared_data / "studies" / "sequential-33.csv"
    expected = json.loads(path.with_name("expected.json").read_text())[path.name]["esh-ip2010"]
    found = run("grade", path, "--standard esh-ip2010 --json")["measures"]
    assert {measure: each["within"] for measure, each in found.items()} == expected["within"]


def test_carrasco(run, shared_data):
    path = shared_data / "agreement" / "carrasco_bp_devices.csv"
    found = run("grade", path, f"--standard iso81060-2 --json {CARRASCO}")
    sbp, dbp = found["measures"].values()
    keys = ("mean", "sd", "subject_sd")
    assert [sbp[key] for key in keys] == approx([-2.174479, 8.283174, 6.167444], abs=1e-6)
    assert [dbp[key] for key in keys] == approx([0.493490, 4.887251, 3.886186], abs=1e-6)
    assert (sbp["within"], dbp["within"]) == ([518, 692, 738], [612, 736, 759])
    missed = [c["id"] for c in found["checks"] if c["kind"] == "accuracy" and not c["met"]]
    assert (missed, found["verdict"]) == (["criterion-1.sbp.sd"], "incomplete")
    assert "SBP: −2.174 ± 8.283 mmHg, grade A" in run("grade", path, f"--standard bhs {CARRASCO}")


@pytest.mark.parametrize(
    ("device", "mean", "sd", "mark"),
    [
        ("tonometer", 0.26, 0.8044, "acceptable"),
        ("graphene_tangent", -0.07, 0.5774, "excellent"),
        ("graphene_xcorr", -0.55, 1.1188, "acceptable"),
    ],
)
def test_the_ten_subjects(run, shared_data, device, mean, sd, mark):
    words = f"--standard artery2010 --json --column ref_pwv=sphygmocor_pwv test_pwv={device}_pwv"
    found = run("grade", shared_data / "agreement" / "pwv_ten_subjects.csv", words)
    assert found["measures"]["pwv"] == {
        "n": 10,
        "mean": mean,
        "sd": approx(sd, abs=1e-4),
        "grade": mark,
    }
    assert found["verdict"] == "incomplete"


def test_machine_against_two_observers_is_bhs_d(run, shared_data):
    lines = (shared_data / "agreement" / "ba1999_sbp.csv").read_text().split()[1:]
    rows = [[int(cell) for cell in line.split(",")] for line in lines]
    pairs = (f"{r[0]},{(r[k] + r[k + 3]) / 2},{r[k + 6]}\n" for r in rows for k in (1, 2, 3))
    found = run("grade", "subject,ref_sbp,test_sbp\n" + "".join(pairs), "--standard bhs --json")
    sbp = found["measures"]["sbp"]
    assert (sbp["mean"], sbp["sd"]) == approx((15.662745, 20.255163), abs=1e-6)
    assert (sbp["within"], sbp["grade"], found["verdict"]) == ([42, 98, 145], "D", "incomplete")


def test_own_limits(run):
    assert "Verdict: pass" in run(
        "grade", RATES, "--standard own-limits --limit pulse:mean=1.5,sd=1"
    )
    assert "Verdict: fail" in run(
        "grade", RATES, "--standard own-limits --limit pulse:mean-absolute=1.4"
    )


def test_several_test_devices_are_never_mixed(run):
    table = "subject,step,device,pwv\n1,R1,ref,7\n1,T1,one,7.5\n1,T1,two,9\n"
    assert "one, two; choose one (--device" in run("grade", table, "--standard pwv2024", status=2)
    found = run("grade", table, "--standard pwv2024 --device One --json")
    assert found["measures"]["pwv"] == {"n": 1, "mean": 0.5, "sd": None}


def test_agree_with_repeated_measures(run, shared_data):
    path = shared_data / "agreement" / "ba2007_ejection_fraction.csv"
    found = run("agree", path, "--reference ic --test rv --subject subject --json")
    assert (found["n"], found["bias"], found["sd"]) == approx((60, 0.6021667, 0.9906241))
    assert found["limits"] == approx([-1.3394566, 2.5437899])
    assert all(found[line]["slope"] > 0 for line in ("ols", "deming", "passing_bablok"))
    assert "Add --subject subject" in " ".join(
        run("agree", path, "--reference ic --test rv").split()
    )


def test_agree_counts_unpaired_replicates_of_a_constant(run, shared_data):
    words = "--reference y --test x --subject subject --true-value constant --json"
    found = run("agree", shared_data / "agreement" / "zou2013_subset.csv", words)
    assert found["limits"] == approx([-2.2317, 3.6622], abs=1e-4)


def test_the_pdf_has_the_verdict_on_its_first_page_and_spares_the_table(run, tmp_path):
    words = "--standard own-limits --limit pulse:sd=0.1 --json --pdf"
    assert run("grade", RATES, f"{words} {tmp_path / 'out.pdf'}")["verdict"] == "fail"
    assert "fail" in PdfReader(tmp_path / "out.pdf").pages[0].extract_text().lower()
    assert "table itself" in run("grade", RATES, f"{words} {tmp_path / 'table.csv'}", status=2)


def test_a_tables_bmi_and_conditions_exclude(run):
    table = (
        "subject,bmi,conditions,ref_pwv,test_pwv\n1,31,,7,8\n2,22,pacemaker,7,8\n3,22,none,7,8\n"
    )
    found = run("grade", table, "--standard artery2010 --json")
    assert [each["subject"] for each in found["excluded"]] == ["1", "2"]


def test_agree_names_what_it_cannot_estimate(run):
    out = run("agree", "a,b\n5,4\n5,6\n5,8\n", "--reference a --test b --level 90")
    assert "90% confidence interval" in out
    assert "deming: the reference values are all the same" in out


def test_plan(run):
    found = run("plan", None, "--standard artery2010 --bias 1 --sd 0.5 --json")
    assert (found["assumptions"]["subjects"], found["chance"]) == (83, approx(0.5, abs=0.02))
    assert "Chance of passing: > 99.9%" in run(
        "plan", None, "--standard esh-ip2010 --bias 0 --sd 1"
    )


@pytest.mark.parametrize(
    ("command", "source", "words", "message"),
    [
        ("grade", RATES, "--standard bhs", "bhs grades sbp and dbp, but the table contains pulse"),
        ("grade", RATES, "--standard bhs --cuff large", "range in cm"),
        ("grade", RATES, "--standard own-limits", "--limit"),
        ("grade", RATES, "--standard own-limits --limit pulse:sd=x", "write it as"),
        ("grade", RATES, "--standard bhs --checked pairing", "bhs/pairing"),
        ("agree", "a,b\n1,2\n", "--reference a --test b", "needs two pairs"),
        ("agree", "s,a,b\n1,1,2\n1,2,2\n", "--reference a --test b --subject s", "two subjects"),
        (
            "agree",
            RATES,
            "--reference ref_pulse --test test_pulse --true-value constant",
            "--subject",
        ),
        ("plan", None, "--standard bhs --bias nan --sd 5", "bias is nan"),
        ("plan", None, "--standard esh-ip2010 --bias 0 --sd 5 --subjects 40", "exactly 33"),
    ],
)
def test_refusals(run, command, source, words, message):
    assert message in run(command, source, words, status=2)
