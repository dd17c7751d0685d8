"""Bad input exits with 2 and a failure with 1, each with one message, on any number of ranks."""

from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
from conftest import INPUT, Program, Run

EDGE = (INPUT / "edge_emitter.ini").read_text(encoding="utf-8")
DISK = (INPUT / "disk.ini").read_text(encoding="utf-8")
DRAWN = DISK.replace("dimension = 2\nshells = disk:1", "file = disk.geo")
GEO = 'SetFactory("OpenCASCADE");\nDisk(1) = {0, 0, 0, 1};\nPhysical Surface("disk") = {1};\n'

# For each fault: the case, and what its message must hold besides the file's name.
FAULTS = {
    "unknown key": (EDGE.replace("center", "centre"), ["gain.centre = 40", 'Did you mean "gain.center"']),
    "unknown region": (DRAWN.replace("region.disk", "region.dsik"), ["region.dsik", 'Did you mean "disk"']),
    "missing file": (DRAWN.replace("disk.geo", "absent.geo"), ["geometry.file = absent.geo", "relative"]),
    "not a number": (EDGE.replace("center = 40", "center = forty"), ["gain.center = forty", "number"]),
    "negative rate": (EDGE.replace("gamma_perp = 4", "gamma_perp = -4"), ["gain.gamma_perp = -4", "greater than 0"]),
    "no pumped region": (EDGE.replace("pump = 1", ""), ["[region.NAME]", "Add `pump = 1`"]),
    "pump that is zero everywhere": (EDGE.replace("pump = 1", "pump = x > 2"), ["region.NAME.pump", "Give"]),
    "too many states": (EDGE + "[basis]\ncount = 900\n", ["basis.count = 900", "mesh.per_wavelength"]),
    "enclosure that cuts": (DRAWN.replace("disk.geo", "disk.geo\nenclosure = 0.8"),
                            ["geometry.enclosure = 0.8", "above 1"]),
    "index undefined in part": (EDGE.replace("index = 1.5", "index = x < 0.9 ? 1.5 : 1/0"),
                                ["region.slab.index = x < 0.9"]),
    "empty basis": (EDGE + "[basis]\nband = 39 40\n", ["basis.band = 39 40", "Widen"]),
    "too many amplitudes": (EDGE + "[basis]\ncount = 1\n[evolve]\ninitial = 1 2\n", ["evolve.initial = 1 2", "fewer"]),
}
# These are found once the ranks have parted ways.
FOUND_LATE = ["unknown region", "pump that is zero everywhere", "too many states", "enclosure that cuts",
              "index undefined in part"]


def message_of(run: Run) -> str:
    """The program's one message. mpirun adds words of its own."""
    messages = [line for line in run.stderr.splitlines() if line.startswith("cflase: ")]
    assert len(messages) == 1, run.stderr
    assert "PETSC ERROR" not in run.stderr
    return messages[0]


@pytest.mark.parametrize("fault, ranks", [
    *((fault, 1) for fault in FAULTS),
    *(pytest.param(fault, 3, marks=() if fault in FOUND_LATE else pytest.mark.long) for fault in FAULTS),
    ("missing file", 2),
])
def test_bad_input_gets_one_message(cflase: Program, fault: str, ranks: int) -> None:
    text, expected = FAULTS[fault]
    cflase.write("disk.geo", GEO)
    run = cflase.run("evolve", cflase.write("laser.ini", text), ranks=ranks, status=2)
    message = message_of(run)
    for part in ["laser.ini", *expected]:
        assert part in message
    if ranks == 1:
        assert run.stderr == message + "\n"


def test_a_missing_case_is_named(cflase: Program) -> None:
    run = cflase.run("modes", "absent.ini", ranks=2, status=2)
    assert "absent.ini" in message_of(run)
    assert not run.folder.exists()


def test_beta_needs_a_threshold(cflase: Program) -> None:
    message = message_of(cflase.run("salt", INPUT / "coupled_ridges.ini", "--pump.beta=2", status=2))
    assert "pump.beta" in message and "pump.d0" in message


def test_a_coarse_mesh_is_refused_or_flagged_by_region(cflase: Program) -> None:
    case = INPUT / "edge_emitter.ini"
    refused = cflase.run("thresholds", case, "--mesh.order=1", "--mesh.per_wavelength=3", status=2)
    assert 'region "slab"' in message_of(refused) and "mesh.per_wavelength" in refused.stderr

    flagged = cflase.run("thresholds", case, "--mesh.order=2", "--mesh.per_wavelength=6")
    assert 'region "slab"' in flagged.warnings() and "mesh.per_wavelength" in flagged.warnings()
    exact = (np.arange(15, 23) + 0.5) * np.pi / 1.5
    error = np.abs(flagged.numbers("resonances.csv", "omega_re") / exact - 1).max()
    stated = float(flagged.warnings().split("may be off by ")[1].split(",")[0])
    assert stated / 3 < error < 3 * stated


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
def test_a_blow_up_says_when_and_leaves_no_nan(cflase: Program, ranks: int) -> None:
    # An index with gain does not saturate.
    run = cflase.run("evolve", INPUT / "edge_emitter.ini", "--region.slab.index=1.5-0.1i", "--basis.count=2",
                     "--evolve.duration=2000", ranks=ranks, status=1)
    assert "blew up at t = " in message_of(run) and "index" in message_of(run)
    assert run.record()["status"] == "failed"
    assert run.table("lines.csv") == []
    for table in run.folder.glob("*.csv"):
        cells = [cell for row in run.table(table.name) for cell in row.values() if isinstance(cell, float)]
        assert np.isfinite(cells).all(), table.name
    with h5py.File(run.folder / "results.h5") as results:
        assert results.attrs["complete"] == 0


def test_a_salt_failure_names_the_pump_and_the_mode(cflase: Program) -> None:
    run = cflase.run("run", INPUT / "edge_emitter.ini", "--run.stages=modes salt", "--", "-salt_snes_max_it", "0",
                     ranks=2, status=1)
    assert "d0 = 0.0612" in message_of(run) and "mode 1" in message_of(run)
    assert len(run.table("modes.csv")) == 8
    assert run.record()["status"] == "failed"
    with h5py.File(run.folder / "results.h5") as results:
        assert results.attrs["complete"] == 0


def test_a_salt_failure_keeps_its_rows(cflase: Program) -> None:
    # Three Krylov steps are enough for one mode, and too few for two.
    run = cflase.run("salt", INPUT / "edge_emitter.ini", "--pump.d0=0.0613 0.075 0.15", "--", "-salt_ksp_max_it", "3",
                     "-salt_ksp_atol", "1e-14", status=1)
    assert "The rows so far are kept" in message_of(run)
    assert run.column("salt.csv", "d0") == [0.0613, 0.075]
    whole = cflase.run("salt", INPUT / "edge_emitter.ini", "--pump.d0=0.0613 0.075")
    assert run.column("salt.csv", "intensity") == pytest.approx(whole.column("salt.csv", "intensity"), rel=1e-6)


def test_an_empty_band_is_a_message(cflase: Program) -> None:
    run = cflase.run("run", INPUT / "edge_emitter.ini", "--gain.band=39.5 40.2", "--run.stages=thresholds salt")
    assert run.table("resonances.csv") == run.table("thresholds.csv") == run.table("salt.csv") == []
    assert "No resonance" in run.stdout and "Widen gain.band" in run.warnings()


def test_runs_side_by_side_without_a_launcher_print_no_errors(cflase: Program) -> None:
    def run(number: int) -> Run:
        return cflase.run("salt", INPUT / "edge_emitter.ini", "--pump.d0=0.07 0.075", output=f"side{number}")

    with ThreadPoolExecutor(6) as pool:
        assert [done.stderr for done in pool.map(run, range(6))] == [""] * 6


@pytest.mark.parametrize("library, ranks", [("ompio", 1), ("ompio", 2), ("^ompio", 1), ("^ompio", 3)])
@pytest.mark.parametrize("folder", ["12:30/nfs:a", "/".join(["long" * 60] * 5)], ids=["colon", "long"])
def test_any_path_takes_results(cflase: Program, monkeypatch: pytest.MonkeyPatch, library: str, ranks: int,
                                folder: str) -> None:
    # Open MPI's other MPI-IO is ROMIO, which MPICH has too.
    monkeypatch.setenv("OMPI_MCA_io", library)
    run = cflase.run("modes", INPUT / "edge_emitter.ini", "--basis.count=2", output=folder, ranks=ranks)
    assert run.stderr == ""
    assert (run.folder / "stored/states.h5").is_file()
    with h5py.File(run.folder / "results.h5") as results:
        assert results["states/frequency"][:].tolist() == run.frequencies("modes.csv").tolist()


def test_a_path_beyond_the_systems_limit_is_told_as_such(cflase: Program) -> None:
    message = message_of(cflase.run("modes", INPUT / "edge_emitter.ini", output="a" * 300, status=1))
    assert "shorter path" in message and "quota" not in message
