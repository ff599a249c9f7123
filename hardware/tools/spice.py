"""Runs ngspice and returns arrays."""

import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hardware.tools.netlist import Netlist

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Response:
    """One build of a circuit: each net's resting voltage, and its gain from `Vin`."""

    netlist: Netlist
    values: Mapping[str, float]
    """The parts that are off their nominal values."""
    frequencies_hz: Floats
    resting_v: Mapping[str, float]
    gains: Mapping[str, Complexes]

    def transfer(self, source: str, target: str, at_hz: Floats | float) -> Complexes:
        """The complex gain between two nets; "a-b" is the difference of two."""
        ratio = self._gain(target) / self._gain(source)
        logarithm = np.log(np.abs(ratio)) + 1j * np.unwrap(np.angle(ratio))
        return np.exp(np.interp(np.log(at_hz), np.log(self.frequencies_hz), logarithm))

    def _gain(self, net: str) -> Complexes:
        plus, _, minus = net.partition("-")
        return self.gains[plus] - self.gains[minus] if minus else self.gains[plus]


def sweep(netlist: Netlist, builds: Sequence[Mapping[str, float]] = ({},)) -> list[Response]:
    """The operating point and frequency response of each build, given as its part values."""
    nets = sorted({net for part in netlist.parts.values() for net in part.nets} - {"0"})
    nets = list(dict.fromkeys([*nets, "in", "out"]))
    commands = []
    for values in builds:
        commands += [f"alter {reference} {value:.6e}" for reference, value in values.items()]
        commands += ["op", _write("op", nets), "ac dec 50 1m 100k", _write("ac", nets)]
        commands.append("destroy all")
    tables = _run(netlist, commands, ["op", "ac"])
    return [
        Response(
            netlist,
            values,
            ac[:, 0],
            {"0": 0.0, **dict(zip(nets, op[1:], strict=True))},
            dict(zip(nets, (ac[:, 1::2] + 1j * ac[:, 2::2]).T, strict=True)),
        )
        for values, op, ac in zip(
            builds, tables["op"], np.split(tables["ac"], len(builds)), strict=True
        )
    ]


def builds_within_tolerance(netlist: Netlist, count: int) -> list[dict[str, float]]:
    """Part values drawn evenly from each part's tolerance, the same on every run."""
    random = np.random.default_rng(0)
    passives = [part for part in netlist.parts.values() if part.is_passive]
    return [
        {p.reference: p.magnitude * (1 + p.tolerance * random.uniform(-1, 1)) for p in passives}
        for _ in range(count)
    ]


def transient(netlist: Netlist, times_s: Floats, stimulus: Floats, net: str) -> Floats:
    """The voltage of `net` at `times_s`, while `Vin` follows `stimulus`."""
    points = "".join(f"\n+ {t:.9g} {v:.9g}" for t, v in zip(times_s, stimulus, strict=True))
    driven = netlist.edited(r"^Vin in 0 .*", f"Vin in 0 pwl({points})")
    commands = [f"tran {times_s[1] - times_s[0]:g} {times_s[-1]:g}", _write("tran", [net])]
    table = _run(driven, commands, ["tran"])["tran"]
    return np.interp(times_s, table[:, 0], table[:, 1])


def _write(table: str, nets: Sequence[str]) -> str:
    return f"wrdata {table} " + " ".join(f'v("{net}")' for net in nets)


def _run(netlist: Netlist, commands: Sequence[str], tables: Sequence[str]) -> dict[str, Floats]:
    settings = ["set wr_singlescale", "set appendwrite", "set numdgt=12", "set num_threads=1"]
    deck = "\n".join([netlist.text, ".control", *settings, *commands, "quit", ".endc", ".end\n"])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck)
        done = subprocess.run(
            ["ngspice", "-b", "-n", "deck.cir"],
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=300,
        )
        # ngspice exits with 0 after most errors.
        if done.returncode or any(word in done.stderr.lower() for word in ("error", "aborted")):
            raise RuntimeError(f"ngspice failed on {netlist.name}.cir:\n{done.stderr[-2000:]}")
        return {name: np.loadtxt(Path(folder, name), ndmin=2) for name in tables}
