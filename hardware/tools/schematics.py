"""The layout of each schematic. Values and net names come from the netlists."""

from collections.abc import Callable

from hardware.tools.netlist import Netlist
from hardware.tools.sheet import PIN, Point, Sheet
from hardware.tools.stages import Chain


def draw(netlist: Netlist) -> Sheet:
    sheet = Sheet(netlist)
    sheet.text((-1, 6.5), netlist.title, fontsize=18)
    note = f"Amplifiers run from vcc = {netlist.supply_v} V and ground. Like names are joined."
    sheet.text((-1, 5.6), f"{note} Simulated only; not a medical device.")
    _LAYOUTS[netlist.name](sheet)
    return sheet


def _mid_rail(sheet: Sheet, x: float, y: float) -> None:
    Chain(sheet, x, y).series("R91").shunt("R92").shunt("C91").non_inverting("U91").end()


def _instrumentation(sheet: Sheet, at: Point, gain_resistor: str) -> tuple[Point, Point, Chain]:
    """Inputs at `at` and four below. Returns them, and the chain that goes on from the output."""
    x, y = at
    plus, minus, output, reference, *gain = sheet.instrumentation_amplifier("U1", (x + 2.5, y))
    sheet.wire(at, plus)
    sheet.wire((x, y - 4), minus)
    ends = [(x + 0.7, pin[1]) for pin in gain]
    sheet.part(gain_resistor, *ends)
    for end, pin in zip(ends, gain, strict=True):
        sheet.wire(end, pin)
    sheet.tag(reference, "right")
    return at, (x, y - 4), Chain(sheet, *output, tagged=False)


def _rfi_filter(sheet: Sheet, y: float) -> tuple[Chain, Chain]:
    upper = Chain(sheet, 0, y).series("R1").shunt("C1")
    lower = Chain(sheet, 0, y - 4).series("R2").shunt("C2")
    sheet.part("C3", upper.at, lower.at)
    return upper, lower


def _pulse_filter(sheet: Sheet, y: float) -> None:
    high_pass = Chain(sheet, 0, y).series("C11").shunt("R11").non_inverting("U11").series("C12")
    high_pass.sallen_key("C13", "R12", "R13", "U12").end()
    Chain(sheet, 0, y - 8).series("R14").inverting("U13", "R15", "C14").end()
    _mid_rail(sheet, 13, y - 8)


def _chest_patch_ecg(sheet: Sheet) -> None:
    plus, minus, chain = _instrumentation(sheet, (0, 2), "R1")
    sheet.tag(plus, "left")
    sheet.tag(minus, "left")
    chain.end()
    Chain(sheet, 14, 0).series("R2").inverting("U2", "C1").end()
    chain = Chain(sheet, 0, -8)
    for x in (1, 7):
        sheet.wire((x, -8), (x, -6.5))
    Chain(sheet, 1, -6.5, tagged=False).series("S1", "R4")
    chain.series("R3").lead(3).lead().inverting("U3", "R5", "C2").series("R6")
    chain.sallen_key("R7", "C3", "C4", "U4", ("R8", "R9")).end()
    _mid_rail(sheet, 0, -13)


def _chest_patch_pcg(sheet: Sheet) -> None:
    chain = Chain(sheet, 0, 2).series("R1").sallen_key("R2", "C1", "C2", "U1")
    chain.series("R3").shunt("C3").non_inverting("U2", ("R4", "C4"), ("R5", "C5")).end()


def _four_site_pcg(sheet: Sheet) -> None:
    chain = Chain(sheet, 0, 1.5).series("C1", "R1").inverting("U1", "R2").series("R3")
    chain.multiple_feedback("C2", "R4", "R5", "C3", "U2").lead().non_inverting("U3").end()
    _mid_rail(sheet, 0, -4)


def _four_site_ecg(sheet: Sheet) -> None:
    upper, lower = _rfi_filter(sheet, 3)
    for side in (upper, lower):
        side.lead(2.2)
    sheet.part("R6", upper.at, (upper.x, 1))
    sheet.part("R7", (upper.x, 1), lower.at)
    sheet.wire((upper.x, 1), (upper.x + 1, 1))
    sheet.tag((upper.x + 1, 1), "right")
    lower.lead(2.2)
    *_, chain = _instrumentation(sheet, upper.lead(2.2).at, "R3")
    chain.series("R4").sallen_key("R5", "C4", "C5", "U2").end()
    drive = Chain(sheet, 0, -7.5).non_inverting("U3").series("R8").inverting("U4", "R9", "C6")
    drive.series("R10").end()
    _mid_rail(sheet, 20, -7.5)


def _dual_tonometer_ecg(sheet: Sheet) -> None:
    chain = Chain(sheet, 0, 3).series("R1").shunt("R2").non_inverting("U1", ["R3"], ["R4"])
    chain.series("R5").shunt("C1").end()


def _multi_sensor_ecg(sheet: Sheet) -> None:
    for side in _rfi_filter(sheet, 3):
        side.end()
    _mid_rail(sheet, 11, 3)


def _artery_microphone(sheet: Sheet) -> None:
    chain = Chain(sheet, 0, 2.5).series("C1").shunt("R1").non_inverting("U1", ["R2"], ["R3"])
    chain.series("R4").sallen_key("R5", "C2", "C3", "U2").end()
    _mid_rail(sheet, 12, -3)


def _ppg(sheet: Sheet) -> None:
    Chain(sheet, 0, 0).inverting("U1", "R2", "C1").end()
    sheet.text((-1, -3.5), "The photodiode's cathode goes to pd, and its anode to ground.")
    led = Chain(sheet, 13, 0).series("R1", "D1").lead()
    sheet.tag(led.at, "below")
    _pulse_filter(sheet, -6)


def _graphene(sheet: Sheet) -> None:
    chain = Chain(sheet, 0, 2).series("R1")
    sheet.wire(chain.at, (chain.x, 0))
    sheet.tag((chain.x, 0), "left")
    chain.lead().inverting("U1", "C1").end()
    sheet.text((13, 1.4), "The sensor goes between sense and tia.")
    _pulse_filter(sheet, -3.5)


def _korotkoff(sheet: Sheet) -> None:
    minus = Chain(sheet, 0, 3).shunt("R2").non_inverting("U2", ["R4"], ["R5"])
    minus.lead(2).series("R6").inverting("U3", "R7").end()
    plus = Chain(sheet, 0, -4.5).shunt("R1").non_inverting("U1", ["R3"])
    plus.lead(2).series("R8").shunt("R9").end()
    chain = Chain(sheet, 0, -11).series("R10").shunt("C1").non_inverting("U4").series("R11")
    chain.sallen_key("R12", "C2", "C3", "U5").end()
    _mid_rail(sheet, 0, -16)


def _piezo_probe(sheet: Sheet) -> None:
    Chain(sheet, 0, 0).inverting("U1", "R1", "C1").end()
    sheet.text((-1, -3.5), "The disc goes between disc and mid.")
    _mid_rail(sheet, 12, 0)
    fast = Chain(sheet, 0, -5.5).stretcher("U2", "D1").shunt("C2").shunt("R2").lead(5)
    slow = Chain(sheet, 0, -10.5).stretcher("U3", "D2").shunt("C3").series("R3").shunt("R4")
    _, minus, output = sheet.amplifier("U4", fast.at, plus_on_top=True)
    sheet.wire(slow.at, (slow.x, fast.y - 2 * PIN), minus)
    Chain(sheet, *output, tagged=False).end()


_LAYOUTS: dict[str, Callable[[Sheet], None]] = {
    "artery-microphone": _artery_microphone,
    "chest-patch-ecg": _chest_patch_ecg,
    "chest-patch-pcg": _chest_patch_pcg,
    "dual-tonometer-ecg": _dual_tonometer_ecg,
    "four-site-ecg": _four_site_ecg,
    "four-site-pcg": _four_site_pcg,
    "graphene": _graphene,
    "korotkoff": _korotkoff,
    "multi-sensor-ecg": _multi_sensor_ecg,
    "piezo-probe": _piezo_probe,
    "ppg": _ppg,
}
