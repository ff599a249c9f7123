"""Checks on a plug-in method, so that its mistakes surface under its own name."""

import json
import re

from processing.dsp.findings import Findings
from processing.dsp.method import ChannelRole, Method, Parameter
from processing.dsp.result import Result


def check_method(method: Method) -> None:
    if not re.fullmatch(r"[\w.-]{1,40}", method.name):
        raise ValueError("a name has 1 to 40 letters, digits, dots and hyphens")
    if not (isinstance(method.version, str) and 0 < len(method.version) <= 20):
        raise ValueError("a version is text of 1 to 20 characters")
    if not (method.roles and all(isinstance(each, ChannelRole) for each in method.roles)):
        raise TypeError("roles must be a tuple of at least one ChannelRole")
    if not all(isinstance(each, Parameter) for each in method.parameters):
        raise TypeError("parameters must be a tuple of Parameter")


def check_findings(findings: object) -> Findings:
    if not isinstance(findings, Findings):
        raise TypeError(f"it returned {type(findings).__name__} instead of Findings")
    json.dumps(Result("", "", findings, {}, {}).as_json(), allow_nan=False)
    return findings
