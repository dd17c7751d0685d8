"""A run that steps few states at few points gives the lines of SALT, and of a run that steps them all."""

import signal

import h5py
import numpy as np
import pytest
from jobs import Job
from test_failures import message_of

CHIP = """
[geometry]
layers = chip:12 um
[region.chip]
index = 3.5+0.0002i
pump = 1
[model]
equations = corrected
[gain]
center = 978 nm
gamma_perp = 40 1/ps
band = 920 1040 nm
{medium}
[pump]
beta = {beta}
[evolve]
estimates = false
"""
TWO_LEVEL = CHIP.format(medium="gamma_par = 10 ps\ndensity = 3e11 /um", beta=2)
DIODE = CHIP.format(beta=1.5, medium="""alpha = 2
[carriers]
transparency = 1.8e18 /cm^3
gain = 4000 /cm
offset = 1.1e18 /cm^3
linear = 2e10 /s
radiative = 1e-10 cm^3/s
diffusion = 10 cm^2/s
area = 1 um^2""")


def shortcuts_of(run):
    return [pump.get("shortcuts") for pump in run.record()["evolve"]["pumps"]]


def assert_took_shortcuts(run):
    for kept in shortcuts_of(run):
        assert kept["states"] < run.record()["basis"]["resonances"]
        assert kept["points"] < run.record()["model"]["points"] / 2
        assert max(kept["state_error"], kept["point_error"]) < 1e-3


def strong_lines(run, table="lines.csv"):
    lines = np.array(sorted(zip(*(run.numbers(table, name) for name in ("d0", "frequency", "intensity", "output")))))
    return lines[lines[:, 2] > 0.01 * lines[:, 2].max()]


@pytest.mark.parametrize("ranks", [1, 2, pytest.param(3, marks=pytest.mark.long)])
@pytest.mark.parametrize("case", [TWO_LEVEL, DIODE], ids=["two_level", "diode"])
def test_the_settled_lines_are_those_of_salt(cflase, case, ranks):
    run = cflase.run("run", cflase.write("chip.ini", case), "--run.stages=salt evolve", "--evolve.estimates=true",
                     ranks=ranks)
    assert_took_shortcuts(run)
    assert run.warnings() == ""
    assert strong_lines(run) == pytest.approx(strong_lines(run, "salt.csv"), rel=0.01)
    assert "shortcuts " in run.stdout and run.record()["estimates"]["shortcuts"]["state_error"] < 1e-3


@pytest.mark.parametrize("case", [TWO_LEVEL, pytest.param(DIODE, marks=pytest.mark.long)], ids=["two_level", "diode"])
def test_a_modulated_turn_on_is_that_of_the_whole_model(cflase, case):
    options = (cflase.write("chip.ini", case), "--evolve.duration=50 ps", "--pump.beta=1.4",
               "--pump.modulation=1 + 0.1 * sin(t / (4 ps))")
    quick, whole = cflase.run("evolve", *options), cflase.run("evolve", *options, "--evolve.shortcuts=none")
    assert shortcuts_of(quick)[0]["points"] < quick.record()["model"]["points"] / 2 and shortcuts_of(whole) == [None]
    expected = whole.numbers("trace.csv", "intensity")
    assert quick.numbers("trace.csv", "intensity") == pytest.approx(expected, abs=0.01 * expected.max())
    with h5py.File(quick.folder / "results.h5") as one, h5py.File(whole.folder / "results.h5") as other:
        for name in ("evolve/1/inversion", "evolve/1/mean_intensity"):
            assert one[name][:] == pytest.approx(other[name][:], abs=0.01 * other[name][:].max())


@pytest.mark.parametrize("only", ["states", "points"])
def test_each_shortcut_can_be_taken_alone(cflase, only):
    run = cflase.run("run", cflase.write("chip.ini", TWO_LEVEL), "--run.stages=salt evolve", "--evolve.start=salt",
                     "--evolve.duration=100 ps", f"--evolve.shortcuts={only}")
    kept, = shortcuts_of(run)
    assert (kept["states"] == run.record()["basis"]["resonances"]) == (only == "points")
    assert (kept["points"] == run.record()["model"]["points"]) == (only == "states")
    assert strong_lines(run) == pytest.approx(strong_lines(run, "salt.csv"), rel=0.01)


def test_a_sweep_resumes_on_other_ranks(cflase):
    options = ("evolve", cflase.write("chip.ini", DIODE), "--evolve.sweep=up", "--pump.beta=1.5 2",
               "--evolve.duration=300 ps")
    whole = cflase.run(*options)
    assert_took_shortcuts(whole)
    with Job(cflase, *options, "--checkpoint.interval=0", output="out") as job:
        job.wait_for("checkpoint.sweep_at_2.previous*")
        job.send(signal.SIGTERM)
        assert job.end().status == 3
    resumed = cflase.run(*options, "--resume", output="out", ranks=2)
    assert resumed.numbers("trace.csv", "intensity") == pytest.approx(whole.numbers("trace.csv", "intensity"), rel=5e-3)


def test_noise_fills_the_side_modes_as_in_the_whole_model(cflase):
    options = (cflase.write("chip.ini", TWO_LEVEL), "--evolve.noise=true", "--pump.beta=0.8", "--evolve.duration=400 ps")
    quick, whole = cflase.run("evolve", *options), cflase.run("evolve", *options, "--evolve.shortcuts=none")
    assert shortcuts_of(quick)[0]["points"] < quick.record()["model"]["points"] / 2
    # Each state's mean has about a thousand independent samples.
    assert quick.numbers("evolve.csv", "intensity") == pytest.approx(whole.numbers("evolve.csv", "intensity"), rel=0.25)
    assert quick.numbers("evolve.csv", "intensity").sum() == pytest.approx(
        whole.numbers("evolve.csv", "intensity").sum(), rel=0.1)


def test_a_tolerance_out_of_reach_is_refused(cflase):
    run = cflase.run("evolve", cflase.write("chip.ini", TWO_LEVEL), "--evolve.shortcut_tolerance=1e-9", status=2)
    assert "evolve.shortcuts = none" in message_of(run)
