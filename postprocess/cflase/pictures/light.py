"""Light against pump, with SALT and the time domain on the same axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..results import Group, Results
from ..table import Array, Table
from .canvas import Canvas
from .style import GREY, PUMP, colour, legend, panels

NAMED_MODES = 6


def total_output(group: Group) -> float:
    """The mean of the trace counts the light that is in no line too."""
    if group.regime in ("irregular", "unsettled"):
        return float(group["trace/output"][group["trace/time"] >= group["window/time"][0]].mean())
    return float(group["output"].sum())


def salt_curves(results: Results) -> list[Table]:
    """Each mode over all pumps and events: its output is zero where it is off, and its frequency NaN."""
    lines, events = results.table("salt"), results.table("salt_events")
    pumps = np.unique(np.concatenate([lines["d0"], [group.d0 for group in results.pumps("salt")]]))
    curves = []
    for mode in np.unique(np.concatenate([lines["mode"], events["mode"]])):
        points = {d0: (0.0, np.nan) for d0 in pumps}
        own, turns = lines.where(mode=mode), events.where(mode=mode)
        points |= {d0: (0.0, frequency) for d0, frequency in zip(turns["d0"], turns["frequency"])}
        points |= dict(zip(own["d0"], zip(own["output"], own["frequency"])))
        d0, output, frequency = np.array([(d0, *points[d0]) for d0 in sorted(points)]).T
        curves.append(Table({"d0": d0, "mode": np.full(len(d0), mode), "output": output, "frequency": frequency}))
    return curves


def summed_output(curves: list[Table]) -> tuple[Array, Array]:
    """The pumps of all the curves, and their total there."""
    pumps = np.unique(np.concatenate([curve["d0"] for curve in curves]))
    return pumps, np.sum([np.interp(pumps, curve["d0"], curve["output"]) for curve in curves], axis=0)


def _salt(results: Results, light: Axes, pulling: Axes) -> None:
    curves = salt_curves(results)
    if len(curves) > 1:
        light.plot(*summed_output(curves), color="black", label="SALT, total")
    for number, curve in enumerate(curves):
        label = f"SALT, mode {curve['mode'][0]:.0f}" if number < NAMED_MODES else None
        light.plot(curve["d0"], curve["output"], ".-", color=colour(number), linewidth=1.2, markersize=4, label=label)
        pulling.plot(curve["d0"], curve["frequency"], ".-", color=colour(number), linewidth=1.2, markersize=4)


def _evolve(results: Results, light: Axes, pulling: Axes) -> None:
    name, groups = results.case["model.equations"], results.pumps("evolve")
    for downward, marker in ((False, "o"), (True, "v")):
        sweep = [group for group in groups if (group.direction == "down") == downward]
        if not sweep:
            continue
        totals = [total_output(group) for group in sweep]
        light.plot([group.d0 for group in sweep], totals, marker, color="black", markerfacecolor="none", markersize=8,
                   label=f"{name}, total{' downward' * downward}")
        unsettled = [(group.d0, total) for group, total in zip(sweep, totals) if group.regime == "unsettled"]
        if unsettled:
            light.plot(*zip(*unsettled), "x", color="red", markersize=10, label=f"unsettled{' downward' * downward}")
    lines = results.table("lines")
    if len(lines):
        light.plot(lines["d0"], lines["output"], "D", color=GREY, markerfacecolor="none", markersize=4,
                   label=f"{name}, each line")
        sizes = 3 + 60 * np.sqrt(lines["intensity"] / lines["intensity"].max())
        pulling.scatter(lines["d0"], lines["frequency"], sizes, marker="D", facecolors="none", edgecolors=GREY)


def label_panels(canvas: Canvas, light: Axes, pulling: Axes) -> None:
    light.set(xlabel=PUMP, ylabel=canvas.integral_label("output"))
    pulling.set(xlabel=PUMP, ylabel=canvas.frequency_label)
    pulling.ticklabel_format(axis="y", useOffset=False)
    canvas.add_wavelengths(pulling, "right")
    for axes in (light, pulling):
        axes.locator_params(axis="x", nbins=5)
    legend(light)


def light_pump(canvas: Canvas) -> Figure | None:
    results = canvas.results
    figure, (light, pulling) = panels(1, 2, 4, sharex=True, width_ratios=[3, 2])
    if results.has_rows("salt"):
        _salt(results, light, pulling)
    if results.has_rows("evolve"):
        _evolve(results, light, pulling)
    if not light.lines:
        return None
    label_panels(canvas, light, pulling)
    return figure
