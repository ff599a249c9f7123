"""What a channel's name and sensor say about the roles that it could fill."""

import re

from processing.dsp.signals import Signal

_LEAD = re.compile(r"(lead ?|ableitung )?(ml)?(i{1,3}|av[rlf]|v[1-6]?|mcl[1-6]?)( mv| uv)?")
_NOT_A_WAVEFORM = re.compile(r"status|quality|counter|lead ?off|\b(flags?|marker|loff)\b")
# Programs join a signal's name to others, as in ECGBIT, rawECG or PPGgreen.
_JOINED_WORD = re.compile(r"\b(?:raw|filt|filtered)?(ecg|ekg|ppg|pcg|bvp)(?=[a-z]|\b)")
_MICROPHONE = {"mic", "microphone", "sound", "audio"}
_PROXIMAL = {"carotid", "proximal", "prox", "site1"}
_DISTAL = {"femoral", "distal", "dist", "site2"}
_PULSE_SENSORS = {"tonometer", "ppg", "graphene", "piezo"}
_WORDS = {
    "ecg": {"ecg", "ekg", "electrocardiogram", "elektrokardiogramm"},
    "ambient": {"ambient", "room"},
    "cuff": {"cuff"},
    "proximal": _PROXIMAL,
    "distal": _DISTAL,
    "pcg": _MICROPHONE | {"pcg", "chest", "aortic", "pulmonary", "tricuspid", "mitral"},
    "sound": _MICROPHONE | {"korotkoff", "piezo"},
    "pulse": _PROXIMAL
    | _DISTAL
    | _PULSE_SENSORS
    | {
        "pulse",
        "abp",
        "art",
        "arterial",
        "bp",
        "rebap",
        "fiap",
        "pleth",
        "bvp",
        "radial",
        "brachial",
    },
    "other": {"battery", "resp", "respiration", "marker", "eeg", "emg", "eog", "spo2"},
}
_ROLES_OF_SENSOR = {
    "ecg": {"ecg"},
    "cuff": {"cuff"},
    "battery": {"other"},
    "status": {"other"},
    "microphone": {"pcg", "sound"},
    "piezo": {"pulse", "sound"},
    "tonometer": {"pulse"},
    "ppg": {"pulse"},
    "graphene": {"pulse"},
}


def likely_roles(channel: Signal) -> set[str]:
    """Empty when nothing is known; `other` for a signal that no method takes."""
    name = " ".join(re.findall(r"[a-z0-9]+", channel.name.lower()))
    if _NOT_A_WAVEFORM.search(name):
        return {"other"}
    name = _JOINED_WORD.sub(r"\1 ", name)
    name = re.sub(r"\bsite (?=\d)", "site", name)
    words = set(name.split()) | set(re.findall(r"[a-z]+", name))
    roles = {role for role, known in _WORDS.items() if words & known}
    roles |= _ROLES_OF_SENSOR.get(channel.sensor, set())
    if not roles and _LEAD.fullmatch(name):
        roles = {"ecg"}
    if "mmhg" in words or channel.unit.lower() == "mmhg":
        roles = roles - {"pcg", "sound"} or {"pulse", "cuff"}
    if not roles and "pressure" in words:
        roles = {"pulse", "cuff"}
    for exclusive in ("ecg", "ambient"):
        if exclusive in roles:
            return {exclusive}
    if "cuff" in words:
        return roles & {"sound"} or {"cuff"}
    return roles


def is_plain(channel: Signal, role: str) -> bool:
    """Whether the channel bears the role's own name, or just the name of its site or sensor."""
    plain = {"proximal": _PROXIMAL, "distal": _DISTAL, "pulse": {"pulse", "piezo"}}
    return channel.name.lower() in plain.get(role, {role})
