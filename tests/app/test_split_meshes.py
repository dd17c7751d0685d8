"""Meshes that rank 0 makes coarse and the ranks split, against Bessel functions and the Fourier modal method."""

import json

import numpy as np
import pytest
from conftest import INPUT, Program, Run
from exact import disk_resonance, sphere_cf_state
from exact_symmetric import mie_resonance
from jobs import assert_same_results
from numpy.testing import assert_allclose
from test_failures import message_of
from test_periodic import BARS, grating

DISK = INPUT / "disk.ini"
ONE_PAIR = ("--gain.band=5.3 5.45", "--thresholds.count=1", "--thresholds.min_q=50")
BALL = "[geometry]\ndimension = 3\nshells = ball:1\n[region.ball]\nindex = 2\npump = 1\n[gain]\ngamma_perp = 0.1\n"
LARGE = ("modes", DISK, "--mesh.order=1", "--mesh.per_wavelength=75", "--mesh.frequency=5.5", "--basis.count=1",
         "--gain.center=1", "--gain.band=0.5 1.5", "--output.fields=no")


def disk_error(run: Run, te: bool = False) -> float:
    found = run.frequencies("resonances.csv")
    assert found.size == 2
    return float(np.abs(found / disk_resonance(7 if te else 8, 2 + 0.01j, found[0], te) - 1).max())


def test_a_split_mesh_takes_the_states_of_a_run_on_other_ranks(cflase: Program) -> None:
    case = (DISK, "--basis.count=2", "--mesh.order=3", "--mesh.per_wavelength=4")
    first = cflase.run("modes", *case, "--mesh.split=2", ranks=2)
    again = cflase.run("modes", *case, f"--basis.from={first.folder}")
    assert again.record()["case"]["mesh.split"] == "2" and "The states are those of" in again.stdout
    assert again.record()["mesh"] == first.record()["mesh"]


@pytest.mark.long
@pytest.mark.parametrize("field, split, ranks", [("tm", 2, 1), ("tm", 4, 3), ("te", 3, 2)])
def test_a_split_disk_has_the_design_accuracy(cflase: Program, field: str, split: int, ranks: int) -> None:
    band = ("--gain.band=5.1 5.25", *ONE_PAIR[1:2], "--thresholds.min_q=30") if field == "te" else ONE_PAIR
    run = cflase.run("thresholds", DISK, *band, f"--model.field={field}", f"--mesh.split={split}", ranks=ranks)
    assert disk_error(run, field == "te") < 1e-6


@pytest.mark.long
def test_splitting_one_coarse_mesh_converges_at_the_rate_of_the_order(cflase: Program) -> None:
    runs = [cflase.run("thresholds", DISK, *ONE_PAIR, "--mesh.order=3", f"--mesh.split={split}",
                       f"--mesh.per_wavelength={2 * split}") for split in (2, 4)]
    assert runs[1].record()["mesh"]["cells"] == 4 * runs[0].record()["mesh"]["cells"]
    assert np.log2(disk_error(runs[0]) / disk_error(runs[1])) == pytest.approx(6, abs=0.5)


@pytest.mark.long
@pytest.mark.parametrize("split, ranks", [(2, 1), (3, 3)])
def test_a_split_ball_has_the_design_accuracy(cflase: Program, split: int, ranks: int) -> None:
    run = cflase.run("modes", cflase.write("ball.ini", BALL), "--gain.center=3.4", "--basis.count=3",
                     "--geometry.magnetic_walls=x y z", f"--mesh.split={split}", ranks=ranks)
    for omega in run.frequencies("modes.csv"):
        assert min(abs(sphere_cf_state(order, 2, 3.4, omega) / omega - 1) for order in (0, 2, 4)) < 3e-4


@pytest.mark.long
@pytest.mark.parametrize("symmetry", [("--geometry.axial=true", "--model.m=1"),
                                      ("--geometry.electric_walls=x y", "--geometry.magnetic_walls=z")])
def test_a_vector_field_in_a_split_ball_has_mies_resonance(cflase: Program, symmetry: tuple[str, str]) -> None:
    exact = mie_resonance(1, 2, 1.44 - 0.2j)
    run = cflase.run("thresholds", cflase.write("ball.ini", BALL), "--model.field=vector", "--gain.center=1.44",
                     "--gain.band=1.35 1.55", "--thresholds.count=1", "--mesh.order=3", *symmetry, "--mesh.split=2",
                     ranks=2)
    assert_allclose(run.frequencies("resonances.csv"), [exact], rtol=3e-4)


@pytest.mark.long
def test_a_split_grating_keeps_its_bloch_condition(cflase: Program) -> None:
    run = cflase.run("thresholds", grating(cflase, 0.13), "--model.bloch=0.2", "--mesh.split=2", ranks=3)
    found = run.frequencies("resonances.csv")
    assert found.size > 0
    assert_allclose(found, [BARS.resonance(0.2, omega) for omega in found], rtol=1e-5)


@pytest.mark.long
def test_a_large_mesh_is_split_alike_on_any_ranks(cflase: Program) -> None:
    one, three = (cflase.run(*LARGE, ranks=ranks) for ranks in (1, 3))
    assert one.record()["case"]["mesh.split"] == "2" and one.record()["mesh"] == three.record()["mesh"]
    assert_same_results(three, one, 1e-8)


@pytest.mark.long
def test_a_large_run_from_before_splitting_keeps_its_mesh(cflase: Program) -> None:
    old = cflase.run(*LARGE, "--mesh.split=1", output="old")
    record = old.record()
    del record["case"]["mesh.split"]
    (old.folder / "run.json").write_text(json.dumps(record))
    (old.folder / "modes.csv").unlink()
    assert cflase.run(*LARGE, f"--basis.from={old.folder}").record()["mesh"] == record["mesh"]
    assert cflase.run(*LARGE, "--resume", output="old").record()["restored"] == ["states"]
    assert "mesh.split" in message_of(cflase.run(*LARGE, "--mesh.split=2", "--resume", output="old", status=2))
