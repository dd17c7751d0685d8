"""Gets the unfinished points of a sweep run: side by side here, or as a SLURM array."""

import getpass
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Sequence
from functools import partial

from .inputs import BLANK, options
from .merge import settings
from .plan import SUBMITTED, Plan
from .processes import Process, run_all
from .program import RunError, find_job_script, find_program, program_on

MOST_FAILURES_SHOWN = 3

Say = Callable[[str], None]


def run_side_by_side(plan: Plan, points: Sequence[int], ranks: int, workers: int, say: Say) -> None:
    def show(point: int, line: str) -> None:
        if re.search(r": \d+%", line):
            say(f"  {plan.describe(point)}: {line}")

    def ended(process: Process) -> None:
        point = processes[process]
        task = plan.task(point)
        if task.problem and not process.error:
            process.error = RunError(f"{task.folder} is {task.problem}. Remove it, to have it computed again.")
        done.append(process)
        say(f"{len(done)} of {len(points)}: {plan.describe(point)}{' failed' if process.error else ''}")
        for warning in task.warnings:
            say(f"  Warning: {warning}")

    start = [*program_on(ranks), *plan.command(), "--resume"]
    done: list[Process] = []
    processes = {Process([*start, *options(settings(plan.key, plan.values[point])), "-o", str(plan.folder / str(task))],
                         partial(show, point), plan.folder / f"{task}.log"): point
                 for point in points for task in [plan.numbers[point]]}
    run_all(list(processes), min(workers, len(points)), ended)
    failures = [(point, process.error) for process, point in processes.items() if process.error]
    if failures:
        causes: dict[str, int] = {}
        for point, error in failures:
            causes.setdefault(str(error).replace(f"{plan.folder / BLANK}: ", ""), point)
        shown = [f"At {plan.describe(point)}: {cause}" for cause, point in causes.items()][:MOST_FAILURES_SHOWN]
        raise RunError("\n".join([*shown, f"{len(failures)} of {len(plan.numbers)} points failed. {plan.folder} has "
                                  "their logs, and keeps the others for the next call."]), failures[0][1].status)


def queued_jobs(plan: Plan) -> list[str]:
    """The jobs of this sweep that SLURM has not ended."""
    log = plan.folder / SUBMITTED
    text = log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
    jobs = set(re.findall(r"^(?:Submitted batch job )?(\d+)\b", text, re.MULTILINE))
    if not jobs or not shutil.which("squeue"):
        return []
    answer = subprocess.run(["squeue", "--noheader", f"--user={getpass.getuser()}", "--format=%F"],
                            stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if answer.returncode != 0:
        raise RunError(f"squeue does not say if this sweep's jobs have ended, so try again: {answer.stderr.strip()}")
    return sorted(jobs.intersection(answer.stdout.split()))


def submit(plan: Plan, points: Sequence[int], for_sbatch: Sequence[str], say: Say) -> None:
    if not shutil.which("sbatch"):
        raise RunError("sbatch is not on PATH. Submit from a node of the cluster, or leave out slurm to run here.")
    for point in points:
        task = plan.task(point)
        if task.problem.startswith(("damaged", "another")):
            raise RunError(f"{task.folder} is {task.problem}. Remove it, to have it computed again.")
        if task.folder.with_suffix(".log").exists():
            say(f"{plan.describe(point)} is submitted again, after: {task.problem}")
    tasks = ",".join(str(plan.numbers[point]) for point in points)
    words = [str(find_job_script("array")), *for_sbatch, str(plan.folder), "--tasks", tasks, "--", *plan.command()]
    log = plan.folder / SUBMITTED
    with open(log, "ab") as file:
        answer = subprocess.run(words, stdin=subprocess.DEVNULL, stdout=file, stderr=subprocess.PIPE, text=True,
                                errors="replace", env={**os.environ, "CFLASE": str(find_program())})
    if answer.returncode != 0:
        if not log.stat().st_size:
            log.unlink()
        raise RunError(answer.stderr.strip() or f"sbatch ended with status {answer.returncode}. See the logs in "
                       f"{plan.folder}.", 2 if answer.returncode == 2 else 1)
    say(f"Submitted {len(points)} to SLURM. The same call gives the results once they are done.")
