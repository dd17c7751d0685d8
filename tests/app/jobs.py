"""Jobs that are interrupted, and the comparison of their results with those of a job that was not."""

import hashlib
import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pytest
from conftest import Program, Run, command_words, environment, stop


def changed(arguments: Sequence[str | Path], *changes: str) -> tuple[Any, ...]:
    """The arguments, with these options in place of any for the same keys."""
    keys = {change.split("=")[0] for change in changes}
    return (*(word for word in arguments if str(word).split("=")[0] not in keys), *changes)


class Job:
    """A run in the background."""

    def __init__(self, cflase: Program, *arguments: str | Path, output: str, ranks: int = 1) -> None:
        self.folder = cflase.folder / output
        self.ranks = ranks
        self.process = subprocess.Popen(command_words(cflase.path, [*arguments, "-o", output], ranks),
                                        cwd=cflase.folder, env=environment(ranks), stdin=subprocess.DEVNULL,
                                        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *error: object) -> None:
        if self.process.poll() is None:
            stop(self.process)

    def wait_until(self, holds: Callable[[], bool]) -> bool:
        """Returns False if the job ends first."""
        deadline = time.monotonic() + 600
        while not holds():
            if self.process.poll() is not None:
                return False
            assert time.monotonic() < deadline
            time.sleep(0.002)
        return True

    def wait_for(self, pattern: str) -> None:
        assert self.wait_until(lambda: any(self.folder.glob(pattern))), self.end()

    def rank_ids(self) -> list[int]:
        if self.ranks == 1:
            return [self.process.pid]
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [int(word) for children in lists for word in children.read_text().split()]

    def send(self, number: signal.Signals, first: int | None = None) -> None:
        """Signals the ranks one by one, as srun does, or only the first few."""
        try:
            for process in self.rank_ids()[:first]:
                os.kill(process, number)
        except (ProcessLookupError, FileNotFoundError):
            pass

    def end(self) -> Run:
        stdout, stderr = self.process.communicate(timeout=600)
        return Run(self.process.returncode, stdout, stderr, self.folder)


def digests(folder: Path, pattern: str = "*") -> dict[str, str]:
    files = (path for path in folder.rglob(pattern) if path.is_file() and path.name != ".cflase.lock")
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def datasets(run: Run) -> dict[str, tuple[int, ...]]:
    shapes: dict[str, tuple[int, ...]] = {}
    with h5py.File(run.folder / "results.h5") as results:
        assert results.attrs["complete"] == 1
        results.visititems(lambda name, item: shapes.update({name: getattr(item, "shape", ())}))
    return shapes


def assert_same_table(run: Run, reference: Run, name: str, tolerance: float) -> None:
    """Numbers agree to a part of the largest in their column."""
    rows, expected = run.table(name), reference.table(name)
    assert len(rows) == len(expected), name
    for column in set(expected[0] if expected else ()) - {"residual"}:
        found, wanted = [row[column] for row in rows], [row[column] for row in expected]
        # A steady state's swing is rounding, and is measured by its intensity.
        scale = [row["intensity"] for row in expected] if column == "swing" else wanted
        size = max((abs(cell) for cell in scale if isinstance(cell, float)), default=0)
        assert found == pytest.approx(wanted, abs=tolerance * size), f"{column} in {name}"


def assert_same_results(run: Run, reference: Run, tolerance: float, skipped: tuple[str, ...] = ()) -> None:
    """The same files, with the same tables, and the same fields in the same places."""
    assert run.record()["status"] == "complete"
    names = {path.name for path in reference.folder.iterdir()}
    assert {path.name for path in run.folder.iterdir()} == names
    for name in names:
        if name.endswith(".csv") and name not in skipped:
            assert_same_table(run, reference, name, tolerance)
    found, wanted = datasets(run), datasets(reference)
    assert found.keys() == wanted.keys()
    if skipped or "mesh/points" not in wanted:
        return
    with h5py.File(run.folder / "results.h5") as results, h5py.File(reference.folder / "results.h5") as expected:
        for name in wanted:
            if name.endswith(("/inversion", "/mean_intensity")) and name.count("/") == 2:
                # The order of the points follows the ranks, and these moments do not.
                moments = [np.cos(file["mesh/points"][:] @ np.diag([7, 5, 3])).T @ file[name][:]
                           for file in (results, expected)]
                assert moments[0] == pytest.approx(moments[1], abs=tolerance * np.abs(expected[name]).sum()), name
