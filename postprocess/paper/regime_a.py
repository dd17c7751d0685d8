"""Figures 3 and 4: gamma_par = 0.001, where the inversion stands still."""

from matplotlib.figure import Figure

from cflase.pictures.style import COLOURS, legend, panels

from .runs import Runs

BETA = "pump β"
FREQUENCY = "frequency Ω (c/L)"
INTENSITY = "$|e_m|^2$"
TIME = "time (L/c)"


def series(runs: Runs) -> Figure:
    figure, (single, double, field, inversion) = panels(2, 2, 5.6)
    for axes, letter, beta, dashes in ((single, "a", 1.16, "--"), (double, "b", 2, "-")):
        group = runs.evolved("regime_a", beta)
        for m, (trace, power) in enumerate(zip(group["trace/states"], group["spectrum/amplitudes"])):
            axes.plot(group["trace/time"], trace, color=COLOURS[m], linewidth=0.7,
                      label=f"m = {m + 1}, ends at {trace[-100:].mean():.2f}")
            if power.max() > 1e-6:
                field.semilogy(group.results.number("gain.center") + group["spectrum/detuning"], power, dashes,
                               color=COLOURS[m], linewidth=0.9, label=f"m = {m + 1}, β = {beta}")
        axes.set(title=f"({letter}) β = {beta}", xlabel=TIME, ylabel=INTENSITY, xlim=(0, 20000),
                 ylim=(0, 3 * group["trace/states"][0, -1]))
        axes.locator_params(axis="x", nbins=4)
    for power, name, colour in zip(group["spectrum/inversion"], ("$D_{11}$", "$D_{12}$"), ("black", COLOURS[1])):
        inversion.semilogy(group["spectrum/detuning"], power, color=colour, linewidth=0.9, label=name)
    field.set(title="(c) spectra of the field", xlabel=FREQUENCY, ylabel="power", xlim=(20.3, 20.72), ylim=(1e-4, 30))
    inversion.set(title="(d) spectra of the inversion, β = 2", xlabel="frequency (c/L)", ylabel="power",
                  xlim=(-0.4, 0.4), ylim=(1e-11, 1))
    for axes in figure.axes:
        legend(axes)
    return figure


def against_salt(runs: Runs) -> Figure:
    figure, (light, pulling) = panels(1, 2, 3.4)
    for m, (steady, evolved) in enumerate(zip(runs.salt(), runs.states("regime_a"))):
        steady, lasing = steady.rows(steady["beta"] < 2.6), evolved.rows(evolved["intensity"] > 1e-3)
        for axes, column, shown in ((light, "intensity", evolved), (pulling, "frequency", lasing)):
            axes.plot(steady["beta"], steady[column], color=COLOURS[m], label=f"SALT, mode {m + 1}")
            axes.plot(shown["beta"], shown[column], "o", color=COLOURS[m], markerfacecolor="none",
                      label=f"CFTD, state {m + 1}")
    light.set(title="(a) intensities", xlabel=BETA, ylabel=INTENSITY)
    pulling.set(title="(b) frequencies", xlabel=BETA, ylabel=FREQUENCY)
    legend(light)
    return figure
