"""The derivatives of thresholds, against differences of whole runs and of Bessel functions."""

import numpy as np
import pytest
from conftest import Program
from exact import Gain, real_root
from numpy.testing import assert_allclose
from scipy.special import h1vp, hankel1, jv, jvp

ON = "--thresholds.sensitivities=true"
GAIN = "[gain]\ncenter = {}\ngamma_perp = {}\nband = {}\n[thresholds]\ncount = {}\n"
STACK = ("[geometry]\nlayers = a:0.4 gap:0.15 b:0.5\n[region.b]\npump_fixed = -0.02\n"
         + GAIN.format(20, 3, "17 23", 3))
STACK_REGIONS = {"a": ("2 + 0.3*x", "1 + x"), "gap": ("1.2", "0"), "b": ("3 + 0.004i", "0.5")}
LAB = ("[geometry]\nlayers = a:3 um gap:0.4 um b:2 um\n"
       + GAIN.format("980 nm", "40 1/ps", "950 1010 nm", 2))
CARRIERS = """[carriers]\ntransparency = 1.8e18 /cm^3\ngain = 6000 /cm\noffset = 1.1e18 /cm^3\nlinear = 1e8 /s
radiative = 1e-10 cm^3/s\ndiffusion = 10 cm^2/s\narea = 4 um^2\n[region.b]\nalpha = 1\n"""
BARS = """SetFactory("OpenCASCADE");\nRectangle(1) = {-0.3, -0.25, 0, 0.4, 0.5};
Rectangle(2) = {0.1, -0.25, 0, 0.2, 0.3};\nPhysical Surface("a") = {1};\nPhysical Surface("b") = {2};\n"""


def direction(regions):
    """A weight for each parameter, with no simple relation to the others. A pump of None stays off."""
    names = [(name, parameter) for name, (_, pump) in regions.items() for parameter in ("index", "extinction", "pump")
             if parameter != "pump" or pump is not None]
    return {key: (0.1 if key[1] == "extinction" else 1) * np.cos(1 + 2.4 * k) for k, key in enumerate(names)}


def moved(regions, weights, step):
    options = []
    for name, (index, pump) in regions.items():
        real, imaginary, more = (step * weights.get((name, key), 0) for key in ("index", "extinction", "pump"))
        options.append(f"--region.{name}.index={index} + ({real:.15f}) + ({imaginary:.15f})*1i")
        if pump is not None:
            options.append(f"--region.{name}.pump={pump} + ({more:.15f})")
    return options


def predicted(run, weights, column):
    return sum(weight * run.numbers("sensitivities.csv", f"d_{column}", region=name, parameter=parameter)
               for (name, parameter), weight in weights.items())


def check_against_differences(cflase, text, regions, *options, ranks=(1,), columns=("d0", "frequency"), step=1e-5,
                              tolerance=1e-5):
    case = cflase.write("case.ini", text)
    weights = direction(regions)
    above, below = (cflase.run("thresholds", case, *options, *moved(regions, weights, h)) for h in (step, -step))
    for count in ranks:
        run = cflase.run("thresholds", case, ON, *options, *moved(regions, {}, 0), ranks=count)
        for column in columns:
            high, low = (one.numbers("thresholds.csv", column) for one in (above, below))
            difference = (high - low) / (2 * step)
            assert difference.size > 0
            assert_allclose(predicted(run, weights, column), difference, rtol=tolerance, err_msg=column)
    return run


def test_a_graded_stack_with_an_absorber_and_an_unpumped_gap(cflase: Program):
    run = check_against_differences(cflase, STACK, STACK_REGIONS, "--gain.alpha=1.5", "--gain.counter_rotating=true",
                                    ranks=(1, 2, 3))
    assert list(run.table("sensitivities.csv")[0]) == "threshold region parameter d_d0 d_frequency cluster".split()
    assert set(run.column("sensitivities.csv", "cluster")) == {None} and not run.warnings()


def test_a_film_with_dispersion_in_lab_units(cflase: Program):
    regions = {"a": ("3.4", "1"), "gap": ("3.1 + 0.4*(lambda/um - 1)", "0"), "b": ("3.2", "0.5")}
    check_against_differences(cflase, LAB, regions, "--region.a.group_index=4", "--region.b.loss=30 /cm",
                              "--slab.thickness=250 nm", "--slab.below=1.45", "--model.field=te",
                              columns=("d0", "frequency", "wavelength_nm", "frequency_ghz"))


def test_the_current_of_a_diode_whose_carriers_diffuse(cflase: Program):
    regions = {"a": ("3.4", "1"), "gap": ("3.1", None), "b": ("3.2", "0.7")}
    run = check_against_differences(cflase, LAB + CARRIERS, regions, "--gain.alpha=2", ranks=(2,),
                                    columns=("d0", "frequency", "current_ma"), step=1e-4, tolerance=1e-4)
    assert np.isnan(run.numbers("sensitivities.csv", "d_d0", region="gap", parameter="pump")).all()


@pytest.mark.long
def test_a_material_takes_extinction_as_it_takes_loss(cflase: Program):
    case = cflase.write("case.ini", LAB + "[region.a]\nmaterial = Al0Ga1As\npump = 1\n[region.gap]\nindex = 1\n"
                        "[region.b]\nindex = 2\n")
    low, run, high = (cflase.run("thresholds", case, ON, f"--region.a.loss={loss} /cm") for loss in (9, 10, 11))
    extinction = 1e-4 / (2 * 2 * np.pi / 0.98)
    assert_allclose(predicted(run, {("a", "extinction"): 2 * extinction}, "d0"),
                    high.numbers("thresholds.csv", "d0") - low.numbers("thresholds.csv", "d0"), rtol=1e-5)


@pytest.mark.long
def test_a_region_that_runs_into_the_pml(cflase: Program):
    cflase.write("bars.geo", BARS.replace("0.2, 0.3}", "3, 0.3}"))
    text = ("[geometry]\nfile = bars.geo\n[boundary]\ntype = pml\nbox = -0.6 0.6 -0.6 0.6\nthickness = 0.8\n"
            "[mesh]\norder = 3\nper_wavelength = 2\n[model]\nfield = te\n[region.a]\ndipoles = x\n"
            + GAIN.format(3.9, 0.5, "3.4 4.4", 1))
    check_against_differences(cflase, text, {"a": ("3.5", "1"), "b": ("1.3", "0")}, ranks=(2,), tolerance=2e-3)


def test_bloch_waves_of_a_cell_without_symmetry(cflase: Program):
    cflase.write("bars.geo", BARS)
    text = ("[geometry]\nfile = bars.geo\nperiod = 1\n[model]\nbloch = 0 0.15\n[mesh]\norder = 3\nper_wavelength = 2\n"
            + GAIN.format(2.5, 0.3, "2.2 2.9", 1) + "min_q = 5\n")
    run = check_against_differences(cflase, text, {"a": ("3.46", "1"), "b": ("3 + 0.05i", "0")}, ranks=(3,),
                                    tolerance=1e-3)
    assert set(run.column("thresholds.csv", "bloch_x")) == {0, 0.15}


@pytest.mark.long
def test_a_vector_field_about_an_axis(cflase: Program):
    text = ("[geometry]\ndimension = 3\nshells = a:0.6 b:1\naxial = true\n[model]\nfield = vector\nm = 1 2\n"
            "[mesh]\norder = 3\nper_wavelength = 3\n" + GAIN.format(2, 0.3, "1.7 2.3", 2))
    check_against_differences(cflase, text, {"a": ("2.5", "0.5"), "b": ("3", "1")}, ranks=(1, 3), tolerance=1e-3)


def disk_threshold(m, index, gain, d0, omega):
    def mismatch(d0, omega):
        n = np.sqrt(index**2 + d0 * gain.curve(omega))
        return n * jvp(m, n * omega) / jv(m, n * omega) - h1vp(m, omega) / hankel1(m, omega)

    return np.array(real_root(mismatch, d0, omega))


@pytest.mark.parametrize("options, copies", [
    (["--geometry.axial=true", "--model.m=16"], 1),
    pytest.param(["--thresholds.min_q=1e5"], 2, marks=pytest.mark.long)])
def test_a_whispering_gallery_mode_is_that_of_bessel_functions(cflase: Program, options, copies):
    """Its Q is 2e8, so the derivative by the index is a hundred-millionth of the pole's move."""
    gain = Gain(7.86, 0.05)
    text = ("[geometry]\ndimension = 2\nshells = disk:1\n[region.disk]\nindex = 2.5\npump = 1\n"
            + GAIN.format(gain.center, gain.gamma_perp, "7.7 8", 1))
    run = cflase.run("thresholds", cflase.write("disk.ini", text), ON, *options, ranks=2)
    first = run.table("thresholds.csv")[0]
    assert first["d0"] < 1e-6
    above, below = (disk_threshold(16, 2.5 + h, gain, first["d0"], first["frequency"]) for h in (1e-4, -1e-4))
    for column, difference in zip(("d0", "frequency"), (above - below) / 2e-4):
        assert_allclose(predicted(run, {("disk", "index"): 1}, column), [difference] * copies, rtol=5e-3)
    assert run.numbers("sensitivities.csv", "d_d0", parameter="pump") == pytest.approx(
        -run.numbers("thresholds.csv", "d0"), rel=1e-6)


@pytest.mark.parametrize("parameter, ranks", [("index", 1), pytest.param("pump", 3, marks=pytest.mark.long)])
def test_a_change_that_splits_the_pair_of_a_ring(cflase: Program, parameter, ranks):
    case = cflase.write("ring.ini", "[geometry]\nlayers = a:0.31 b:0.69\nleft = periodic\nright = periodic\n"
                        + GAIN.format(12, 1, "11 14", 2))
    regions, weights, step = {"a": ("2 + 0.01i", "1"), "b": ("2 + 0.01i", "1")}, {("a", parameter): 1}, 1e-5
    run = cflase.run("thresholds", case, ON, *moved(regions, weights, 0), ranks=ranks)
    risen = [cflase.run("thresholds", case, *moved(regions, weights, h)) for h in (step, 2 * step)]
    assert set(run.column("sensitivities.csv", "cluster")) == {1} and "degenerate" in run.warnings()
    for column in ("d0", "frequency"):
        # The mesh itself splits the pair by 1e-10, so both runs are on one side of it.
        once, twice = (one.numbers("thresholds.csv", column) for one in risen)
        difference = (twice - once) / step
        assert_allclose(predicted(run, weights, column), difference, rtol=1e-3, atol=1e-7)
    assert np.ptp(predicted(run, weights, "d0")) > 1e-3


@pytest.mark.long
def test_a_threshold_that_is_only_a_bound_has_no_derivative_by_the_index(cflase: Program):
    text = ("[geometry]\ndimension = 2\nshells = disk:1\nmagnetic_walls = x y\n[region.disk]\nindex = 3.2\npump = 1\n"
            "[mesh]\norder = 4\n" + GAIN.format(10.2644, 0.01, "10.25 10.28", 1) + "min_q = 1e5\n")
    run = cflase.run("thresholds", cflase.write("disk.ini", text), ON)
    assert run.column("thresholds.csv", "bound") == ["upper"] and "are empty" in run.warnings()
    index, extinction, pump = run.table("sensitivities.csv")
    assert index["d_d0"] is None and pump["d_d0"] is None
    # Nearly all of the mode is in the disk.
    omega = run.numbers("thresholds.csv", "frequency")[0]
    assert index["d_frequency"] == pytest.approx(-omega / 3.2, rel=0.02)
    assert extinction["d_d0"] == pytest.approx(-2 * 3.2 / Gain(10.2644, 0.01).curve(omega).imag, rel=1e-3)


def test_a_finished_run_can_be_resumed_for_its_sensitivities(cflase: Program):
    arguments = ["thresholds", cflase.write("case.ini", STACK), *moved(STACK_REGIONS, {}, 0)]
    assert not (cflase.run(*arguments, output="out").folder / "sensitivities.csv").exists()
    resumed = cflase.run(*arguments, ON, "--resume", output="out")
    assert_allclose(resumed.numbers("sensitivities.csv", "d_d0"),
                    cflase.run(*arguments, ON).numbers("sensitivities.csv", "d_d0"), rtol=1e-8)
    assert "thresholds.sensitivities" in cflase.run(*arguments, "--resume", output="out", status=2).stderr
