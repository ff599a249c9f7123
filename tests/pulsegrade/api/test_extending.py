"""The examples in the manual's page on plug-ins work as printed."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

import pulsegrade
from processing.formats.registry import FORMATS
from studies.measures import MEASURES
from validation.standards import STANDARDS

PAGE = Path(__file__).parents[3] / "docs" / "development" / "extending.md"


def example(name):
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    source = next(block for block in blocks if f"\n{name} = " in block)
    entry_points = {f"pulsegrade.{name.lower()}s": {"example": f"example:{name}"}}
    return "example", "1", entry_points, {"example": source}


def test_a_format(install_plugin, tmp_path):
    install_plugin(FORMATS, *example("FORMAT"))
    (tmp_path / "lead.bin").write_bytes(b"ACME" + np.array([250, -500], "<i2").tobytes())
    (channel,) = pulsegrade.read_recording(tmp_path / "lead.bin").channels
    assert (channel.rate_hz, list(channel.samples)) == (500, [0.25, -0.5])


def test_a_measure(install_plugin):
    install_plugin(MEASURES, *example("MEASURE"))
    table = pd.DataFrame({"subject": range(10), "ref_spo2": range(88, 98)})
    table["test_spo2"] = table.ref_spo2 + 2
    found = pulsegrade.grade(table, "own-limits", limits={"spo2": {"mean": 1}})
    assert (found.verdict, found.measures["spo2"].mean) == ("fail", 2)


def test_a_standard(install_plugin):
    install_plugin(STANDARDS, *example("STANDARD"))
    pressures = {"ref_sbp": [120, 130], "test_sbp": [123, 135], "ref_dbp": 80, "test_dbp": 81}
    found = pulsegrade.grade(pd.DataFrame({"subject": [1, 2], **pressures}), "acme-sp10")
    assert (found.standard, found.measures["sbp"].mean) == ("acme-sp10", 4)
