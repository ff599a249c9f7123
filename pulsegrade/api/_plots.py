"""Plots on matplotlib axes, in the data's own units so that users can add to them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from common.errors import InputError
from validation.document.drawing import ACCENT, CONTRAST, INK, MUTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from processing.dsp.signals import Signal
    from validation.stats.summary import Agreement


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def plot_agreement(
    ax: "Axes | None",
    kind: str,
    reference: ArrayLike,
    test: ArrayLike,
    found: "Agreement",
    unit: str,
) -> "Axes":
    kinds = {"bland-altman": _bland_altman, "regression": _regression}
    if kind not in kinds:
        raise InputError(f"there is no plot {kind!r}; allowed: {', '.join(kinds)}")
    ax = axes_or_new(ax)
    x, y = np.asarray(reference, float), np.asarray(test, float)
    kinds[kind](ax, x, y, found, f" ({unit})" if unit else "")
    ax.legend(fontsize="small")
    return ax


def _bland_altman(ax: "Axes", x: np.ndarray, y: np.ndarray, found: "Agreement", unit: str) -> None:
    ax.scatter((x + y) / 2, y - x, s=14, color=ACCENT, alpha=0.55, linewidths=0)
    if found.bias is not None:
        ax.axhline(found.bias, color=ACCENT, label=f"Bias {found.bias:.3g}")
    for side, limit in zip(("Lower", "Upper"), found.limits or (), strict=False):
        ax.axhline(limit, color=CONTRAST, linestyle="--", label=f"{side} limit {limit:.3g}")
    ax.set_xlabel(f"Mean of device and reference{unit}")
    ax.set_ylabel(f"Difference, device − reference{unit}")


def _regression(ax: "Axes", x: np.ndarray, y: np.ndarray, found: "Agreement", unit: str) -> None:
    ax.scatter(x, y, s=14, color=ACCENT, alpha=0.55, linewidths=0)
    ends = np.array([np.nanmin(x), np.nanmax(x)])
    ax.plot(ends, ends, color=MUTED, linewidth=0.6, label="Identity")
    for name, line, color, style in (
        ("Least squares", found.ols, INK, ":"),
        ("Deming", found.deming, INK, "--"),
        ("Passing-Bablok", found.passing_bablok, CONTRAST, "-"),
    ):
        if line.slope is not None and line.intercept is not None:
            ax.plot(ends, line.intercept + line.slope * ends, style, color=color, label=name)
    ax.set_xlabel(f"Reference{unit}")
    ax.set_ylabel(f"Device{unit}")


def plot_signals(
    ax: "Axes | None", channels: Sequence["Signal"], events: Sequence[Mapping[str, ArrayLike]]
) -> "Axes":
    """One channel in its own unit, or several one above the other, each with its own events."""
    ax, is_stacked = axes_or_new(ax), len(channels) > 1
    for place, (channel, marks) in enumerate(zip(channels, events, strict=True)):
        time_s = np.arange(len(channel.samples)) / channel.rate_hz - channel.delay_s
        trace = _unit_height(channel.samples) - place if is_stacked else channel.samples
        ax.plot(time_s, trace, color=MUTED, linewidth=0.7)
        for name, times_s in marks.items():
            if len(at_s := np.asarray(times_s, float)):
                ax.plot(at_s, np.interp(at_s, time_s, trace), "o", markersize=4, label=name)
    if is_stacked:
        ax.set_yticks(-np.arange(len(channels)), [channel.label for channel in channels])
    else:
        ax.set_ylabel(channels[0].label + (f" ({channels[0].unit})" if channels[0].unit else ""))
    ax.set_xlabel("Time (s)")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="upper right")
    return ax


def _unit_height(samples: np.ndarray) -> np.ndarray:
    present = samples[np.isfinite(samples)]
    if not present.size:
        return samples
    low, high = present.min(), present.max()
    return 0.9 * (samples - (low + high) / 2) / (high - low or 1)
