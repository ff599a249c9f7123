"""The demo's signed report, issued and signed through the same services as any other."""

import shutil
import time
from pathlib import Path

from audit.signatures import Signer
from common.errors import InputError
from processing.models import Job
from pulsegrade.demo.accounts import Staff
from studies.locking.services import lock_study
from studies.models import Study
from validation.models import Report
from validation.reports import exports, services

TEXT = {
    "introduction": (
        "Automated upper-arm monitors are widely used to diagnose and manage hypertension, and "
        "each model needs its own validation. **This study is simulated.** It shows what a "
        "finished report looks like. The demo program wrote this text and signed the report."
    ),
    "device": (
        "The test device is a simulated oscillometric monitor with one wide-range cuff. Its "
        "readings were generated with these properties:\n\n"
        "| Property | SBP (mmHg) | DBP (mmHg) |\n|---|---|---|\n"
        "| Bias | 1.5 | −1.0 |\n| SD between subjects | 4.0 | 3.2 |\n"
        "| SD within a subject | 3.5 | 2.8 |"
    ),
    "purpose": "Measuring blood pressure and heart rate at the upper arm of adults, at rest.",
    "methods": (
        "Two simulated observers read a mercury column to the nearest 2 mmHg. Each was blinded "
        "to:\n\n- the other observer's readings\n- the readings of the test device"
    ),
    "sample_size": "Three more subjects were recruited to allow for exclusions.",
    "discussion": (
        "The mean differences are small compared with the limits. One subject was excluded "
        "because the reference pressure rose during the session."
    ),
    "risks": (
        "A reading that is too high could lead to unnecessary treatment, and one that is too low "
        "could hide hypertension. Averaging several readings reduces the effect of random error."
    ),
    "limitations": "Children, pregnant women and people with arrhythmias were not studied.",
    "conclusions": (
        "The simulated monitor meets the accuracy requirements in the general adult population. "
        "This says nothing about any real device."
    ),
    "no_ethics_reason": "The subjects are simulated, so no person took part.",
    "no_sponsor_reason": "This is a demonstration.",
}


def issue_and_sign(staff: Staff, study: Study) -> Report:
    """Continues where an earlier run stopped. The worker for reports must be running."""
    investigator = staff["investigator"]
    if not study.reports.exists():
        if not services.text_of(study).revision:
            services.write_text(investigator, study, TEXT)
        if not study.is_locked:
            lock_study(investigator, study)
        services.issue_report(investigator, study)
    _wait_for_jobs(study)
    report = study.reports.get(version=1)
    if not report.signatures().exists():
        services.sign_report(Signer(investigator), report, "approval", report.content_hash)
        _wait_for_jobs(study)
    if (job := report.latest_printing().job) and job.state != Job.State.DONE:
        raise InputError(job.message)
    return report


def _wait_for_jobs(study: Study) -> None:
    while study.jobs.filter(state__in=Job.PENDING).exists():
        time.sleep(0.1)


def write_files(staff: Staff, report: Report, folder: Path) -> tuple[Path, Path]:
    """Returns the paths of the signed PDF and of the dossier."""
    paths = []
    for export in (exports.export_pdf, exports.export_dossier):
        found = export(staff["investigator"], report)
        paths.append(folder / found.name)
        with found.file as source, paths[-1].open("wb") as target:
            shutil.copyfileobj(source, target)
    return paths[0], paths[1]
