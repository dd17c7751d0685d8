"""Figures 1 and 2: constant-flux states."""

import numpy as np
from matplotlib.figure import Figure

from cflase.pictures.style import COLOURS, GREY, legend, panels

from .runs import Runs

PLANE = {"xlabel": "Re ω (c/L)", "ylabel": "Im ω (c/L)"}


def drift(runs: Runs) -> Figure:
    figure, (plane, profile) = panels(1, 2, 3.4)
    zoom = profile.inset_axes([0.3, 0.72, 0.4, 0.24])
    x = np.linspace(0, 1, 4001)
    peak = (x > 0.045) & (x < 0.085)
    for number, run in enumerate(runs.slabs()):
        central = run.number("gain.center") == 20
        style = {"color": COLOURS[central], "zorder": 2 + central, "linewidth": 0.8}
        omega = run["states/frequency"]
        label = "Ω = 20" if central else "Ω from 19 to 21" if number == 0 else None
        plane.plot(omega.real, omega.imag, "x" if central else "+", label=label, **style)
        intensity = np.abs(run.field("states/field/1").at(x)) ** 2
        profile.plot(x, intensity, **style)
        zoom.plot(x[peak], intensity[peak], **style)
    top = zoom.dataLim.y1
    zoom.set(xlim=(0.06, 0.073), ylim=(0.93 * top, 1.01 * top))
    zoom.tick_params(labelsize="x-small")
    profile.indicate_inset_zoom(zoom)
    plane.set(title="(a) eigenvalues", **PLANE)
    profile.set(title="(b) the lowest of them", xlabel="x (L)", ylabel="|φ|² (1/L)", ylim=(0, 0.42))
    legend(plane)
    return figure


def doublets(runs: Runs) -> Figure:
    run = runs["doublets"]
    omega, center = run["states/frequency"], run.number("gain.center")
    figure, (profile, plane) = panels(1, 2, 3.4, width_ratios=[2, 1])
    plane.plot(omega.real, omega.imag, "o", color=GREY, markerfacecolor="none")
    x = np.linspace(-0.2, 2.2, 4801)
    inside = np.clip(x, 0, 2)
    for m, colour in zip(np.sort(np.argsort(np.abs(omega - center))[:2]), COLOURS):
        # Outside, a state is an outgoing wave at the gain centre.
        state = run.field(f"states/field/{m + 1}").at(inside) * np.exp(1j * center * np.abs(x - inside))
        profile.plot(x, np.abs(state) ** 2, color=colour, linewidth=0.8)
        plane.plot(omega[m].real, omega[m].imag, "o", color=colour)
    index = profile.twinx()
    index.plot(x, np.nan_to_num(np.sqrt(run.field("mesh/permittivity").at(x).real), nan=1), color="black", linewidth=1)
    index.set(ylabel="index", ylim=(0, 3.5))
    profile.set(title="(a) the cavity and its two lasing states", xlabel="x (L)", ylabel="|φ|² (1/L)", ylim=(0, 0.2))
    plane.set(title="(b) the ten nearest states", **PLANE)
    return figure
