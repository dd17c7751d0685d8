"""The windows of a search go to groups of ranks and to checkpoints, and the results stay those of Bessel's roots."""

import pytest
from conftest import Program, Run
from exact import disk_resonance
from numpy.testing import assert_allclose

DISK = """[geometry]\nshells = disk:1\ndimension = 2\n[region.disk]\nindex = 2+0.01i\npump = 1
    [mesh]\nper_wavelength = 1.5\n[thresholds]\ncount = 4\nmin_q = 20
    [gain]\ncenter = 5.35\ngamma_perp = 1\nband = 4.2 6.4\n[output]\nfields = false\n"""


def assert_same_search(run: Run, plain: Run) -> None:
    found = run.frequencies("resonances.csv")
    assert sum(abs(found / disk_resonance(8, 2 + 0.01j, 5.39, False) - 1) < 1e-4) == 2
    assert_allclose(found, plain.frequencies("resonances.csv"), rtol=1e-8)
    assert_allclose(run.numbers("thresholds.csv", "d0"), plain.numbers("thresholds.csv", "d0"), rtol=1e-7)
    assert not run.warnings()
    assert not list(run.folder.rglob("*window*"))


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.long)])
def test_groups_of_ranks_share_the_windows(cflase: Program, ranks: int) -> None:
    case = cflase.write("disk.ini", DISK)
    run = cflase.run("thresholds", case, "--", "-window_groups", "2", ranks=ranks)
    assert run.record()["windows"]["groups"] == 2
    assert_same_search(run, cflase.run("thresholds", case))


@pytest.mark.parametrize("groups", [1, pytest.param(2, marks=pytest.mark.long)])
def test_a_stopped_search_keeps_its_windows(cflase: Program, groups: int) -> None:
    case = cflase.write("disk.ini", DISK)
    stopped = cflase.run("thresholds", case, "--checkpoint.walltime=0", "--", "-window_groups", str(groups),
                         output="out", ranks=groups, status=3)
    assert len(list(stopped.folder.glob("checkpoint.window_at_resonances*"))) == groups
    run = cflase.run("thresholds", case, "--resume", "--", "-window_groups", "1", output="out")
    assert run.record()["windows"]["restored"] == groups
    assert_same_search(run, cflase.run("thresholds", case))
