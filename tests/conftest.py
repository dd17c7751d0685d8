"""The `cflase` fixture, which runs the program as a user would and reads its tables."""

import csv
import json
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[1]
INPUT = ROOT / "input"
CASE_COMMANDS = {"check", "modes", "thresholds", "salt", "evolve", "stability", "response", "run"}

# mpirun must work as root, and with fewer cores than ranks.
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def pytest_configure() -> None:
    """Each worker keeps to its own cores, since ranks that share one with another test are ten times slower."""
    if "PYTEST_XDIST_WORKER" in os.environ and hasattr(os, "sched_setaffinity"):
        number = int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw"))
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, cores[number % len(cores)::int(os.environ["PYTEST_XDIST_WORKER_COUNT"])])


def environment(ranks: int) -> dict[str, str]:
    """A single rank has nobody to yield to, and on a busy machine would starve."""
    return os.environ | MPI_ENVIRONMENT | {"OMPI_MCA_mpi_yield_when_idle": str(int(ranks > 1))}


def command_words(program: Path, arguments: Sequence[str | Path], ranks: int) -> list[str]:
    """One rank runs without mpirun. Several all work on a case, however small, unless the arguments set run.ranks."""
    words = list(map(str, arguments))
    if ranks == 1:
        return [str(program), *words]
    if words and words[0] in CASE_COMMANDS and not any(word.startswith("--run.ranks") for word in words):
        words.insert(words.index("--") if "--" in words else len(words), "--run.ranks=all")
    return ["mpirun", "-n", str(ranks), str(program), *words]


Cell = float | str | None


def parse_cell(text: str) -> Cell:
    try:
        return float(text)
    except ValueError:
        return text or None


@dataclass(frozen=True)
class Run:
    """A run that has ended."""

    status: int
    stdout: str
    stderr: str
    folder: Path

    def table(self, name: str) -> list[dict[str, Cell]]:
        """The rows of a table such as "modes.csv". An empty cell is None."""
        with open(self.folder / name, newline="", encoding="utf-8") as file:
            return [{column: parse_cell(text) for column, text in row.items()} for row in csv.DictReader(file)]

    def column(self, name: str, column: str) -> list[Cell]:
        return [row[column] for row in self.table(name)]

    def numbers(self, name: str, column: str, **where: Cell) -> NDArray[np.float64]:
        """A column of numbers, from the rows whose other columns have the given values."""
        rows = [row for row in self.table(name) if all(row[key] == value for key, value in where.items())]
        return np.array([row[column] for row in rows], dtype=float)

    def frequencies(self, name: str) -> NDArray[np.complex128]:
        """The complex frequencies of modes.csv or resonances.csv."""
        return np.array(self.numbers(name, "omega_re") + 1j * self.numbers(name, "omega_im"))

    def record(self) -> Any:
        """run.json."""
        return json.loads((self.folder / "run.json").read_text(encoding="utf-8"))

    def warnings(self) -> str:
        return "\n".join(self.record()["warnings"])


class Program:
    """build/cflase, or the program that CFLASE names, working in a test's own folder."""

    def __init__(self, folder: Path) -> None:
        self.path = Path(os.environ.get("CFLASE", ROOT / "build" / "cflase")).resolve()
        self.folder = folder
        self.runs = 0

    def write(self, name: str, text: str) -> Path:
        """Puts an input file into the test's folder."""
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def run(self, command: str, case: str | Path, *options: str, output: str | Path | None = None, ranks: int = 1,
            status: int | None = 0, seconds: float = 400) -> Run:
        """Runs a command on a case, into a new folder unless `output` names one. The rest is as for call."""
        self.runs += 1
        folder = self.folder / (output or f"run{self.runs}")
        result = self.call([command, case, "-o", folder, *options], ranks=ranks, status=status, seconds=seconds)
        return Run(result.returncode, result.stdout, result.stderr, folder)

    def call(self, arguments: Sequence[str | Path], *, ranks: int = 1, status: int | None = 0,
             seconds: float = 400) -> subprocess.CompletedProcess[str]:
        """Fails the test unless the program ends in time, and with `status` if given."""
        words = command_words(self.path, arguments, ranks)
        with subprocess.Popen(words, cwd=self.folder, env=environment(ranks), stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, errors="replace") as process:
            try:
                stdout, stderr = process.communicate(timeout=seconds)
            except subprocess.TimeoutExpired:
                pytest.fail(f"{' '.join(words)} took over {seconds} s:\n{stop(process)}")
        if status is not None and process.returncode != status:
            pytest.fail(f"{' '.join(words)} ended with {process.returncode}, not {status}:\n{stdout}{stderr}")
        return subprocess.CompletedProcess(words, process.returncode, stdout, stderr)


def stop(process: subprocess.Popen[str]) -> str:
    """Returns what the process printed. SIGTERM comes first, so that mpirun can end its ranks."""
    process.terminate()
    try:
        return "".join(process.communicate(timeout=10))
    except subprocess.TimeoutExpired:
        process.kill()
        return ""


@pytest.fixture
def cflase(tmp_path: Path) -> Program:
    return Program(tmp_path)
