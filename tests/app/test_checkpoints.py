"""A run that is stopped, killed or damaged goes on, on any number of ranks, to the result of one that was not."""

import json
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from conftest import INPUT, Program, Run
from jobs import Job, assert_same_results, changed, digests
from test_failures import message_of

EDGE = INPUT / "edge_emitter.ini"
DISK = INPUT / "disk.ini"
OFTEN = "--checkpoint.interval=0"
AT_ONCE = "--checkpoint.walltime=0"  # every job stops after one step
CFTD = "--model.equations=cftd"

EVOLVE = ("evolve", EDGE, CFTD, "--basis.count=4", "--evolve.form=grid", "--evolve.duration=3000",
          "--evolve.estimates=no")
ENDLESS = changed(EVOLVE, "--evolve.duration=1e7")
SALT = ("salt", EDGE, "--gain.band=37 44", "--pump.d0=0.03 0.07 0.1 0.15")
STABILITY = ("stability", INPUT / "doublet_slab.ini")
COARSE_DISK = (DISK, CFTD, "--mesh.order=3", "--gain.band=4.4 5.3", "--evolve.estimates=no")

# The command, and the pattern of a checkpoint that shows it under way.
STUDIES = {
    "evolve": (EVOLVE, "checkpoint.evolve*previous*"),
    "salt": (SALT, "checkpoint.salt.previous*"),
    "stability": (STABILITY, "checkpoint.stability.previous*"),
    "tensor": (("evolve", INPUT / "doublet_slab.ini", "--evolve.form=tensor"), "checkpoint.evolve*"),
    "settling sweep": (("evolve", EDGE, CFTD, "--basis.count=3", "--evolve.sweep=up-down", "--pump.d0=0.07 0.15",
                        "--gain.gamma_par=0.05"), "checkpoint.sweep*"),
    "corrected": (changed(EVOLVE, "--model.equations=corrected", "--evolve.start=salt"), "checkpoint.salt*"),
    "salt in CF states": ((*SALT, "--salt.basis=cf", "--salt.starts=3"), "checkpoint.salt*"),
    "fixed pump": (("salt", INPUT / "coupled_ridges.ini"), "checkpoint.salt*"),
    "ring": ((*EVOLVE, "--geometry.right=periodic", "--geometry.left=periodic", "--region.slab.index=1.5+0.01i",
              "--pump.d0=0.06"), "checkpoint.evolve*"),
    "all stages": (("run", *EVOLVE[1:], "--run.stages=thresholds salt evolve stability", "--gain.band=37 44",
                    "--thresholds.count=3"), "checkpoint.resonances*"),
    "disk evolve": (("evolve", *COARSE_DISK, "--evolve.duration=600", "--evolve.form=grid"), "checkpoint.evolve*"),
    "disk salt": (("salt", *COARSE_DISK, "--pump.beta=1.2 1.5 2"), "checkpoint.salt*"),
    "disk stability": (("stability", *COARSE_DISK, "--basis.count=2", "--pump.beta=1.5 2"), "checkpoint.stability*"),
    "vector disk": (changed(("evolve", *COARSE_DISK), "--model.field=te", "--model.equations=corrected",
                            "--basis.count=2", "--pump.beta=2", "--evolve.duration=600"), "checkpoint.evolve*"),
}


@pytest.fixture(scope="module")
def shelf(tmp_path_factory: pytest.TempPathFactory) -> Program:
    return Program(tmp_path_factory.mktemp("uninterrupted"))


def uninterrupted(shelf: Program, study: str) -> Run:
    """Runs once: --resume starts afresh in an empty folder, and leaves a finished run as it is."""
    return shelf.run(*STUDIES[study][0], "--resume", output=study)


def copy_of(cflase: Program, run: Run) -> Path:
    return Path(shutil.copytree(run.folder, cflase.folder / "out"))


def stopped_run(cflase: Program, study: str) -> Path:
    arguments, sign = STUDIES[study]
    with Job(cflase, *arguments, OFTEN, output="out") as job:
        job.wait_for(sign)
        job.send(signal.SIGTERM)
        assert job.end().status == 3
    return job.folder


@pytest.mark.parametrize("study, number, ranks, then", [
    ("evolve", signal.SIGUSR1, 2, 1), ("salt", signal.SIGTERM, 1, 2), ("stability", signal.SIGKILL, 1, 2)])
def test_a_signal_loses_nothing(cflase: Program, shelf: Program, study: str, number: signal.Signals, ranks: int,
                                then: int) -> None:
    arguments, sign = STUDIES[study]
    with Job(cflase, *arguments, OFTEN, output="out", ranks=ranks) as job:
        job.wait_for(sign)
        job.send(number, first=1)
        run = job.end()
    if number != signal.SIGKILL:
        assert run.status == 3 and number.name in message_of(run) and "--resume" in message_of(run)
        assert run.record()["status"] == run.record()["stages"][-1]["status"] == "stopped"
    else:
        (run.folder / ".checkpoint.stability.h5.draft-1-4749.lock").touch()  # as a kill inside MPI_File_open leaves it
    assert "--resume" in message_of(cflase.run(*arguments, output="out", status=2))
    resumed = cflase.run(*arguments, "--resume", output="out", ranks=then)
    assert any(part.startswith(study) for part in resumed.record()["restored"])
    assert "damaged" not in resumed.warnings()
    assert_same_results(resumed, uninterrupted(shelf, study), 1e-6)


@pytest.mark.long
@pytest.mark.parametrize("study", STUDIES)
def test_runs_survive_signals_at_random_moments(cflase: Program, study: str) -> None:
    arguments, sign = STUDIES[study]
    chance = random.Random(study)
    # Which mixtures of degenerate states are found depends on the ranks, so both runs start on as many.
    reference = cflase.run(*arguments, ranks=2)
    seconds = reference.record()["seconds"]
    interruptions = 0
    for attempt in range(8):
        number = chance.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGUSR1])
        record = cflase.folder / "out" / "run.json"
        before = record.stat().st_mtime_ns if attempt > 0 else None
        with Job(cflase, *arguments, OFTEN, "--resume", output="out", ranks=[2, 1, 3, 1][attempt % 4]) as job:
            if attempt == 0:
                job.wait_for(sign)
            elif job.wait_until(lambda: record.stat().st_mtime_ns != before):
                time.sleep(chance.uniform(0, seconds / 3))
            job.send(number)
            run = job.end()
        if run.status == 0:
            break
        interruptions += 1
        assert "cflase: " not in run.stderr if number == signal.SIGKILL else run.status == 3, run.stderr
    assert interruptions > 0
    resumed = cflase.run(*arguments, "--resume", output="out")
    assert "damaged" not in resumed.warnings()
    # A circulating wave may go either way round, and a standing one has any angle.
    assert_same_results(resumed, reference, 1e-5, skipped=("far_field.csv",) if study == "disk salt" else ())


@pytest.mark.long
def test_mpirun_passes_sigusr1_on(cflase: Program) -> None:
    with Job(cflase, *ENDLESS, output="out", ranks=2) as job:
        job.wait_for("checkpoint.model*")
        job.process.send_signal(signal.SIGUSR1)
        run = job.end()
    assert run.status == 3 and "SIGUSR1" in message_of(run)


def test_each_job_gains_ground_however_short_its_wall_time(cflase: Program) -> None:
    arguments = changed(EVOLVE, "--pump.d0=0.1", "--evolve.duration=30", "--evolve.window=29")
    for jobs in range(1, 20):
        run = cflase.run(*arguments, AT_ONCE, "--resume", output="out", status=None)
        if run.status == 0:
            break
        assert run.status == 3 and "checkpoint.walltime" in message_of(run) and any(run.folder.glob("checkpoint*"))
    assert jobs >= 4
    assert_same_results(run, cflase.run(*arguments), 0)


def test_a_signal_before_the_first_step_is_a_stop(cflase: Program) -> None:
    def is_listening() -> bool:
        status = Path(f"/proc/{job.process.pid}/status").read_text()
        return bool(int(status.split("SigCgt:")[1].split()[0], 16) >> (signal.SIGUSR1 - 1) & 1)

    with Job(cflase, *ENDLESS, output="out") as job:
        assert job.wait_until(is_listening)
        job.send(signal.SIGUSR1)
        assert job.end().status == 3 and any(job.folder.glob("checkpoint*"))


@pytest.mark.parametrize("damage", ["truncated", "changed", pytest.param("emptied", marks=pytest.mark.long)])
def test_a_damaged_checkpoint_gives_way_to_the_previous(cflase: Program, shelf: Program, damage: str) -> None:
    previous = next(stopped_run(cflase, "evolve").glob("checkpoint.evolve*previous*"))
    latest = previous.with_name(previous.name.replace(".previous", ""))
    data = bytearray(latest.read_bytes())
    data[-1000] ^= 1
    latest.write_bytes({"truncated": data[:len(data) // 2], "changed": data, "emptied": b""}[damage])
    kept = digests(latest.parent, previous.name)
    run = cflase.run(*EVOLVE, "--resume", AT_ONCE, output="out", status=3)
    assert latest.name in run.warnings() and previous.name not in run.warnings()
    assert digests(latest.parent, previous.name) == kept
    assert_same_results(cflase.run(*EVOLVE, "--resume", output="out"), uninterrupted(shelf, "evolve"), 0)


@pytest.mark.long
@pytest.mark.parametrize("study, part", [("evolve", "states"), ("evolve", "model"), ("salt", "salt_at_0.07")])
def test_a_damaged_part_is_computed_again(cflase: Program, shelf: Program, study: str, part: str) -> None:
    reference = uninterrupted(shelf, study)
    folder = copy_of(cflase, reference)
    (folder / "results.h5").unlink()
    (folder / "stored" / f"{part}.h5").write_bytes(b"\x89HDF\r\n")
    run = cflase.run(*STUDIES[study][0], "--resume", output="out", ranks=2)
    assert f"{part}.h5 was damaged" in run.warnings()
    # On other ranks a state may come out with the other sign, and with it the start.
    assert_same_results(run, reference, 1e-3, skipped=("trace.csv", "relaxation.csv"))


def test_resuming_a_finished_run_changes_nothing(cflase: Program, shelf: Program) -> None:
    folder = copy_of(cflase, uninterrupted(shelf, "evolve"))
    before = digests(folder)
    assert "complete already" in cflase.run(*EVOLVE, "--resume", "--checkpoint.interval=5", output="out").stdout
    assert digests(folder) == before
    (folder / "lines.csv").unlink()
    (folder / "report.html").write_text("<title>cflase: out</title>")
    cflase.run(*EVOLVE, "--resume", output="out")
    assert digests(folder, "*.csv") == {name: digest for name, digest in before.items() if name.endswith(".csv")}
    assert not (folder / "report.html").exists()


@pytest.mark.parametrize("change, named", [
    ("--gain.gamma_perp=3", "gain.gamma_perp = 4"), ("--region.slab.index=1.6", "region.slab.index = 1.5"),
    ("--evolve.duration=2000", "evolve.duration = 3000"), ("--pump.d0=0.075 0.2", "pump.d0 = 0.075 0.15")])
def test_a_changed_case_is_refused_by_its_key(cflase: Program, shelf: Program, change: str, named: str) -> None:
    folder = copy_of(cflase, uninterrupted(shelf, "evolve"))
    shutil.rmtree(folder / "stored")
    before = digests(folder)
    message = message_of(cflase.run(*changed(EVOLVE, change), "--resume", output="out", status=2))
    assert change in message and named in message
    assert digests(folder) == before


def test_a_run_keeps_the_mesh_that_was_chosen_for_it(cflase: Program) -> None:
    first = cflase.run("modes", EDGE, "--mesh.order=4", output="out")
    modes = first.table("modes.csv")
    (first.folder / "modes.csv").unlink()
    assert "mesh.order" in message_of(cflase.run("modes", EDGE, "--resume", output="out", status=2))
    # As if a version with another default had made the run.
    record = first.record()
    record["case"]["automatic"] += " mesh.order"
    (first.folder / "run.json").write_text(json.dumps(record))
    assert cflase.run("modes", EDGE, "--resume", output="out").table("modes.csv") == modes


def test_other_results_are_never_replaced_by_resuming(cflase: Program, shelf: Program) -> None:
    folder = copy_of(cflase, uninterrupted(shelf, "evolve"))
    assert "run.stages = evolve" in message_of(cflase.run("modes", *EVOLVE[1:], "--resume", output="out", status=2))
    (folder / "run.json").unlink()
    before = digests(folder)
    assert "run.json" in message_of(cflase.run(*EVOLVE, "--resume", output="out", status=2))
    assert digests(folder) == before

    (folder / "stored" / "notes.h5").write_text("the user's")
    cflase.run("modes", EDGE, "--overwrite", output="out")
    assert sorted(path.name for path in (folder / "stored").iterdir()) == ["notes.h5", "states.h5"]


@pytest.mark.parametrize("duration, reused", [(6000, True), pytest.param(3300, False, marks=pytest.mark.long)])
def test_a_finished_run_goes_on_for_longer(cflase: Program, shelf: Program, duration: int, reused: bool) -> None:
    copy_of(cflase, uninterrupted(shelf, "evolve"))
    longer = changed(EVOLVE, f"--evolve.duration={duration}")
    run, reference = cflase.run(*longer, "--resume", output="out"), cflase.run(*longer)
    assert_same_results(run, reference, 1e-5)
    # A run that has ended on the way took a short step there.
    assert (run.table("lines.csv") != reference.table("lines.csv")) == reused


@pytest.mark.parametrize("study, pumps", [
    ("evolve", "0.15 0.1 0.075"), ("salt", "0.03 0.07 0.1 0.15 0.2"),
    *(pytest.param(*case, marks=pytest.mark.long) for case in [("salt", "0.03 0.07 0.08 0.1 0.15"),
                                                               ("settling sweep", "0.07 0.1 0.15")])])
def test_a_finished_run_takes_more_pumps(cflase: Program, shelf: Program, study: str, pumps: str) -> None:
    folder = copy_of(cflase, uninterrupted(shelf, study))
    times = {path: path.stat().st_mtime_ns for path in folder.glob("stored/*_at_*")}
    more = changed(STUDIES[study][0], f"--pump.d0={pumps}")
    run = cflase.run(*more, "--resume", output="out")
    assert_same_results(run, cflase.run(*more), 1e-6)
    kept = [path for path, written in times.items() if path.stat().st_mtime_ns == written]
    assert len(kept) == (0 if "starts again" in run.stdout else 1 if "sweep" in study else len(times))
    assert ("starts again" in run.stdout) == ("0.08" in pumps)


@pytest.mark.long
def test_an_extension_can_be_taken_back(cflase: Program, shelf: Program) -> None:
    reference = uninterrupted(shelf, "evolve")
    copy_of(cflase, reference)
    cflase.run(*ENDLESS, "--resume", AT_ONCE, output="out", status=3)
    back = cflase.run(*EVOLVE, "--resume", output="out")
    assert "evolve.duration = 1" in back.warnings()
    assert_same_results(back, reference, 0)

    cflase.run(*changed(EVOLVE, "--pump.d0=0.075 0.15 0.2 1e9"), "--resume", output="out", status=1)
    assert "left out" in cflase.run(*EVOLVE, "--resume", output="out").warnings()
    assert (back.folder / "stored" / "evolve_at_0.2.h5").exists()


def test_two_jobs_cannot_share_a_folder(cflase: Program) -> None:
    with Job(cflase, *ENDLESS, output="out") as job:
        job.wait_for("checkpoint.model*")
        for flag in ["--resume", "--overwrite"]:
            assert "Another run" in message_of(cflase.run(*ENDLESS, flag, output="out", status=2))
        job.send(signal.SIGTERM)
        assert job.end().status == 3


def test_a_limit_on_file_size_leaves_the_files_intact(cflase: Program, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("OMPI_MCA_ess_singleton_isolated", "1")  # Open MPI's daemon needs larger files
    folder = stopped_run(cflase, "evolve")
    before = digests(folder)
    with Job(cflase, *EVOLVE, "--resume", output="out") as job:
        resource.prlimit(job.process.pid, resource.RLIMIT_FSIZE, (500_000, 500_000))
        run = job.end()
    assert run.status == 1 and "ulimit -f" in message_of(run)
    assert digests(folder) == before


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_full_disk_leaves_the_checkpoints_intact(cflase: Program, ranks: int) -> None:
    disk = cflase.folder / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2500k", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("only root can mount a small disk")
    try:
        run = cflase.run(*EVOLVE, OFTEN, output="disk/out", ranks=ranks, status=1)
        assert "No space left" in message_of(run) and run.record()["status"] == "failed"
        assert any(run.folder.glob("checkpoint.evolve*")) and not any(run.folder.glob("*.draft"))
        assert len(run.table("modes.csv")) == 4
        subprocess.run(["mount", "-o", "remount,size=50m", disk], check=True)
        resumed = cflase.run(*EVOLVE, "--resume", output="disk/out")
        assert "damaged" not in resumed.warnings()
        assert_same_results(resumed, cflase.run(*EVOLVE, ranks=ranks), 1e-6)
    finally:
        subprocess.run(["umount", disk], check=True)
