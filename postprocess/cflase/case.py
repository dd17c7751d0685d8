"""A laser as the keys of a case, which the program cflase solves."""

import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from .inputs import BLANK, Inputs, Keys, case_file, combined, digest, digest_of_case, digest_of_values, options
from .launch import Say, queued_jobs, run_side_by_side, submit
from .merge import NoResult, read_result
from .plan import Grid, Plan
from .processes import Process, run_all
from .program import RunError, program_on
from .results import Results, load
from .sweep import Sweep


def _printer(progress: bool) -> Say:
    return (lambda line: print(line, flush=True)) if progress else (lambda line: None)


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} is {value!r}. It must be a whole number, 1 or more.")
    return int(value)


def _check_command(command: object) -> None:
    """The program judges any other word."""
    if not isinstance(command, str) or not command.isalpha() or command in ("check", "keys", "materials", "help"):
        raise ValueError(f'{command!r} is no command that writes results. Give one such as "thresholds" or "salt", '
                         "or call Case.check() or cflase.keys().")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Case:
    """A case file, a dict of keys such as {"gain.center": 4.9}, or a case file and the keys that override it.

    cflase.keys() lists the keys. A value is text as in a case file, a number, a path or a list. geometry.file also
    takes cflase.shapes, or a function that makes them from geometry.parameters.
    """

    def __init__(self, source: str | PathLike[str] | Keys, keys: Keys | None = None) -> None:
        self._path = None if isinstance(source, Mapping) else Path(source).absolute()
        if self._path and not os.path.isfile(self._path):
            raise ValueError(f"There is no case file {self._path}. Give the path of one, or a dict of keys.")
        self._keys = combined(source if isinstance(source, Mapping) else {}, keys or {})

    def __repr__(self) -> str:
        return f"Case({f'{str(self._path)!r}, ' if self._path else ''}{self._keys!r})"

    def _call(self, command: str, inputs: Inputs, folder: Path, flags: Sequence[str], ranks: int, say: Say) -> None:
        start = program_on(_count("ranks", ranks))
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"{folder} is a file. Choose another folder.")
        is_new = not folder.exists()
        inputs.write_drawing(folder)
        process = Process([*start, command, str(case_file(self._path, folder)), *options(inputs.overrides(folder)),
                           *flags], say)
        run_all([process])
        if not (error := process.error):
            return
        if is_new and not (folder / "run.json").exists():
            (folder / BLANK).unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
        message = str(error).replace(f"{folder / BLANK}: ", "")
        if re.search(r" (-o|--overwrite|--resume)\b", message):
            message += " In Python, -o is folder=, --overwrite is overwrite=True, and --resume is the default."
        raise RunError(message, error.status)

    def check(self, keys: Keys | None = None, *, ranks: int = 1) -> str:
        """Reads and meshes the case. Returns the program's forecast of its size, memory and time."""
        lines: list[str] = []
        with tempfile.TemporaryDirectory() as scratch:
            self._call("check", Inputs.of(self._path, combined(self._keys, keys or {})), Path(scratch), [], ranks,
                       lines.append)
        return "\n".join(lines)

    def run(self, command: str, keys: Keys | None = None, *, ranks: int = 1, folder: str | PathLike[str] | None = None,
            overwrite: bool = False, progress: bool = True) -> Results:
        """Runs a command such as "thresholds", with `keys` in place of the case's own. A failure raises RunError.

        The default folder is below results/, and is named after the input. A run in it that was stopped goes on, and
        one that is complete is not repeated, unless `overwrite` is true. Ctrl-C stops the run with a checkpoint.
        """
        _check_command(command)
        inputs = Inputs.of(self._path, combined(self._keys, keys or {}))
        if folder is None:
            name = digest(digest_of_case(self._path), digest_of_values(inputs.keys.values()), inputs.script,
                          *sorted(options(inputs.keys)))
            folder = Path("results", f"{self._path.stem if self._path else 'case'}-{command}-{name}")
        path = Path(folder).absolute()
        self._call(command, inputs, path, ["-o", str(path), "--overwrite" if overwrite else "--resume"], ranks,
                   _printer(progress))
        try:
            read_result(path)
        except NoResult as problem:
            raise RunError(f"{path} is {problem}. Pass overwrite=True to compute it again.") from None
        return load(path)

    def sweep(self, command: str, values: Mapping[str, Iterable[Any]] | Iterable[Keys], *, ranks: int = 1,
              workers: int | None = None, slurm: Sequence[str] | None = None,
              folder: str | PathLike[str] | None = None, progress: bool = True) -> Sweep:
        """Runs a command at each combination of the values, as {"gain.center": [4.8, 4.9]}, or at each dict of a list.

        Points that the folder holds already are skipped. The others run on `ranks` each and `workers` at a time, which
        by default fills the cores. If any fail, RunError is raised once the rest are done.

        With `slurm`, a list of options for sbatch such as ["--time=1:00:00"], they are submitted as an array, and the
        call returns at once. Nothing is submitted while an earlier array of this sweep is in the queue.
        """
        _check_command(command)
        ranks = _count("ranks", ranks)
        workers = max(1, _cores() // ranks) if workers is None else _count("workers", workers)
        if slurm is not None and not (isinstance(slurm, (list, tuple)) and all(
                isinstance(option, str) and re.match(r"--[\w-]+(=|$)", option) for option in slurm)):
            raise ValueError(f'slurm is {slurm!r}. Give a list of options for sbatch, such as ["--time=1:00:00"].')
        say = _printer(progress)
        plan = Plan(self._path, self._keys, command, Grid.of(values), None if folder is None else Path(folder))
        plan.write()
        points = plan.unfinished()
        say(f"{len(points)} of {len(plan.numbers)} points to run, in {plan.folder}")
        if points and (jobs := queued_jobs(plan)):
            waiting = f"SLURM still has job {', '.join(jobs)} of this sweep. Call again once that has ended."
            if slurm is None:
                raise RunError(waiting)
            say(waiting)
        elif points and slurm is not None:
            submit(plan, points, [f"--ntasks={ranks}"] * (ranks > 1) + list(slurm), say)
        elif points:
            run_side_by_side(plan, points, ranks, workers, say)
        return Sweep(plan)
