"""Figures 5 to 8: gamma_par = 1, where the two modes beat and then lock."""

import numpy as np
from matplotlib.figure import Figure

from cflase.pictures.series import last_beats
from cflase.pictures.style import COLOURS, GREY, WIDTH, legend, panels

from .regime_a import BETA, FREQUENCY, INTENSITY, TIME
from .runs import Runs

MARKERS = "osD^"


def locking(runs: Runs) -> Figure:
    figure = Figure(figsize=(WIDTH, 4), layout="constrained")
    axes = figure.subplot_mosaic("ab\nac")
    groups = runs["regime_b"].pumps("evolve")
    powers = [np.abs(group["window/amplitudes"]) ** 2 for group in groups]
    for m, state in enumerate(runs.states("regime_b")):
        axes["a"].plot(state["beta"], state["intensity"], ".-", color=COLOURS[m], label=f"m = {m + 1}")
        axes["a"].fill_between(state["beta"], [power[m].min() for power in powers],
                               [power[m].max() for power in powers], color=COLOURS[m], alpha=0.2, linewidth=0)
    axes["a"].set(title="(a) mean intensities and their swing", xlabel=BETA, ylabel=INTENSITY)
    legend(axes["a"])
    locked = next(i for i, group in enumerate(groups) if (group.beta or 0) > runs.locking())
    for letter, group in zip("bc", groups[locked - 1:]):
        times, amplitudes = last_beats(group, 3, 900)
        for m, state in enumerate(runs.states("regime_b")):
            axes[letter].plot(times, np.abs(amplitudes[m]) ** 2, color=COLOURS[m], linewidth=1)
            mean = state.where(d0=group.d0)["intensity"][0]
            axes[letter].axhline(mean, color=COLOURS[m], linewidth=0.6, linestyle="--")
        axes[letter].set(title=f"({letter}) β = {group.beta:g}", ylabel=INTENSITY, ylim=(0, 290))
    axes["c"].set_xlabel(TIME)
    return figure


def spectra(runs: Runs) -> Figure:
    figure, (field, inversion) = panels(1, 2, 5.2, sharey=True)
    run = runs["regime_b"]
    groups = [group for group in run.pumps("evolve") if 18 <= (group.beta or 0) <= 21]
    for axes, name, offset, labels in ((field, "amplitudes", run.number("gain.center"), ("$e_1$", "$e_2$")),
                                       (inversion, "inversion", 0, ("$D_{11}$", "$D_{12}$"))):
        peak = max(group[f"spectrum/{name}"].max() for group in groups)
        for row, group in enumerate(groups):
            for power, label, colour in zip(group[f"spectrum/{name}"], labels, COLOURS):
                level = np.maximum(0, 1 + np.log10(power / peak + 1e-300) / 5)
                axes.plot(offset + group["spectrum/detuning"], row + 0.95 * level, color=colour, linewidth=0.8,
                          label=label if row == 0 else None)
        legend(axes, loc="upper left")
        axes.locator_params(axis="x", nbins=5)
    field.set_yticks(range(len(groups)), [f"{group.beta:g}" for group in groups])
    field.set(title="(a) the field, over 50 dB", xlabel=FREQUENCY, ylabel=BETA, xlim=(20.2, 20.65))
    inversion.set(title="(b) the inversion, over 50 dB", xlabel="frequency (c/L)", xlim=(-0.25, 0.25))
    return figure


def against_salt(runs: Runs) -> Figure:
    figure, (light, pulling) = panels(1, 2, 4)
    states, lines = runs.states("regime_b"), runs["regime_b"].table("lines")
    for m, (steady, evolved) in enumerate(zip(runs.salt(), states)):
        light.plot(steady["beta"], steady["intensity"], color=COLOURS[m], label=f"SALT, mode {m + 1}")
        pulling.plot(steady["beta"], steady["frequency"], color=COLOURS[m])
        light.plot(evolved["beta"], evolved["intensity"], "o", color=COLOURS[m], markersize=3,
                   label=f"CFTD, state {m + 1}")
    light.plot(states[0]["beta"], states[0]["intensity"] + states[1]["intensity"], "^", color=COLOURS[3], markersize=4,
               label="CFTD, both")
    for at_pump in lines.split("beta"):
        strongest = at_pump.rows(np.argsort(-at_pump["intensity"])[:2])
        pulling.plot(strongest["beta"], strongest["frequency"], "^", color=COLOURS[3], markersize=4)
    pulling.lines[-1].set_label("CFTD, the two strongest lines")
    locked = runs.fixed_points()["locked"]
    for axes, column in ((light, "intensity"), (pulling, "frequency")):
        axes.plot(locked["beta"], locked[column], "s", color="black", markerfacecolor="none", label="SALT, locked")
        axes.axvspan(0, runs.locking(), color=COLOURS[2], alpha=0.08, linewidth=0)
        axes.set(xlabel=BETA, xlim=(0, 33))
    light.set(title="(a) intensities", ylabel=INTENSITY)
    pulling.set(title="(b) frequencies", ylabel=FREQUENCY)
    legend(light)
    legend(pulling, loc="upper left", bbox_to_anchor=(0, 0.92))
    return figure


def fixed_points(runs: Runs) -> Figure:
    figure, (pulling, light, basins, plane) = panels(2, 2, 6.2)
    starts = runs["fixed_points"].number("salt.starts")
    for (kind, points), marker, colour in zip(runs.fixed_points().items(), MARKERS, COLOURS):
        for axes, values in ((pulling, points["frequency"]), (light, points["intensity"]),
                             (basins, 100 * points["starts"] / starts)):
            axes.plot(points["beta"], values, marker, color=colour, markerfacecolor="none", label=kind)
            axes.set_xlabel(BETA)
    pulling.set(title="(a) frequencies in SALT", ylabel=FREQUENCY)
    light.set(title="(b) intensities in SALT", ylabel=r"$\sum_m |a_m|^2$")
    basins.set(title="(c) random starts that reach each", ylabel="% of the starts", ylim=(0, None))
    legend(light)

    run = runs["regime_b_branches"]
    table, amplitudes = run.table("stability"), run["stability/amplitudes"]
    mixed = np.abs(amplitudes).min(axis=1) > 1e-3 * np.abs(amplitudes).max(axis=1)
    for chosen, label, face in ((table["growth"] < 0, "stable", COLOURS[2]), (table["growth"] > 0, "unstable", "none")):
        first, second = amplitudes[mixed & chosen].T
        second = second * np.exp(-1j * np.angle(first))
        # The cavity's mirror image of a state is a state too.
        plane.plot(np.r_[second.real, -second.real], np.r_[second.imag, -second.imag], "o", markersize=4,
                   color=GREY if face == "none" else face, markerfacecolor=face, label=label)
    plane.set(title="(d) mixed states of CFTD, with $e_1$ real", xlabel="Re $e_2$", ylabel="Im $e_2$")
    legend(plane)
    return figure
