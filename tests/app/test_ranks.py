"""A case that is too small for its ranks works on fewer, while the others sleep."""

import os
import signal
import time
from pathlib import Path

import pytest
from conftest import INPUT, Program
from jobs import Job, assert_same_results, changed
from test_checkpoints import DISK, EDGE, ENDLESS, EVOLVE
from test_failures import message_of

AUTO = "--run.ranks=auto"


def core_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def rank_of(process: int) -> int:
    variables = Path(f"/proc/{process}/environ").read_bytes().split(b"\0")
    return next(int(entry.split(b"=")[1]) for entry in variables if entry.startswith(b"OMPI_COMM_WORLD_RANK="))


def test_a_slab_on_three_ranks_is_solved_as_on_one(cflase: Program) -> None:
    run = cflase.run("modes", EDGE, AUTO, ranks=3)
    assert (run.record()["ranks"], run.record()["working_ranks"]) == (3, 1)
    assert run.stdout.count("too small to gain from 3 ranks, so it uses 1") == 1
    assert_same_results(run, cflase.run("modes", EDGE), 1e-12)


def test_every_rank_works_in_the_other_tests(cflase: Program) -> None:
    run = cflase.run("modes", EDGE, "--basis.count=2", ranks=2)
    assert run.record()["working_ranks"] == 2 and "too small" not in run.stdout


def test_a_sleeping_rank_leaves_its_core_free_and_passes_a_signal_on(cflase: Program) -> None:
    with Job(cflase, *ENDLESS, AUTO, output="out", ranks=2) as job:
        job.wait_for("checkpoint.model*")
        sleeper = max(job.rank_ids(), key=rank_of)
        before = core_seconds(sleeper)
        time.sleep(0.5)
        assert core_seconds(sleeper) - before < 0.05
        os.kill(sleeper, signal.SIGUSR1)
        run = job.end()
    assert run.status == 3 and "SIGUSR1" in message_of(run)
    assert run.record()["working_ranks"] == 1


@pytest.mark.parametrize("options, status, words", [
    (["--region.slab.pump=x<-1"], 2, "no region is pumped"),
    pytest.param(["--region.slab.index=1.5-0.1i", "--basis.count=2", "--evolve.duration=2000"], 1, "blew up",
                 marks=pytest.mark.long),
])
def test_an_error_of_the_working_rank_ends_all(cflase: Program, options: list[str], status: int, words: str) -> None:
    assert words in message_of(cflase.run("evolve", EDGE, AUTO, *options, ranks=3, status=status, seconds=25))


@pytest.mark.long
def test_a_run_resumes_with_another_choice_of_ranks(cflase: Program) -> None:
    cflase.run(*EVOLVE, AUTO, "--checkpoint.walltime=0", output="out", ranks=2, status=3)
    resumed = cflase.run(*EVOLVE, "--resume", output="out", ranks=2)
    assert resumed.record()["restored"] and resumed.record()["working_ranks"] == 2
    assert_same_results(resumed, cflase.run(*EVOLVE), 1e-5)


@pytest.mark.long
@pytest.mark.parametrize("arguments, working", [
    (("modes", DISK, "--basis.count=4"), 1),
    (("modes", DISK, "--basis.count=4", "--mesh.per_wavelength=3.6"), 2),
    (("modes", DISK, "--basis.count=4", "--mesh.per_wavelength=5"), 3),
    (("thresholds", DISK, "--geometry.axial=true", "--model.m=7 8"), 2),
    (changed(EVOLVE, "--pump.d0=0.1 0.15", "--pump.groups=2"), 2),
])
def test_the_working_ranks_follow_the_work(cflase: Program, arguments: tuple, working: int) -> None:
    assert cflase.run(*arguments, AUTO, ranks=3).record()["working_ranks"] == working


@pytest.mark.long
def test_check_tells_that_many_time_steps_keep_more_ranks_than_the_searches(cflase: Program) -> None:
    report = cflase.call(["check", INPUT / "deformed_disk.ini", "--evolve.duration=1e5", AUTO], ranks=3).stdout
    assert "as the case is small: 2 for modes, 2 for thresholds, 2 for salt.\n" in report
