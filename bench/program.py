"""Runs cflase for the benchmarks, and reads what it leaves."""

import csv
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "bench" / "cases"
WORK = ROOT / "build" / "bench" / "runs"
RELEASE = "d39ccd6"
PROGRAM = Path(os.environ.get("CFLASE", ROOT / "build" / "cflase"))


@dataclass(frozen=True)
class Run:
    folder: Path
    seconds: float  # of the whole process
    record: Any  # run.json

    def stage_seconds(self, name: str) -> float:
        return float(sum(stage["seconds"] for stage in self.record["stages"] if stage["name"] == name))

    def column(self, table: str, name: str) -> list[float]:
        with open(self.folder / table, newline="", encoding="utf-8") as file:
            return [float(row[name]) for row in csv.DictReader(file)]

    def frequencies(self) -> list[complex]:
        return list(map(complex, self.column("modes.csv", "omega_re"), self.column("modes.csv", "omega_im")))


def on_all(ranks: int) -> list[str]:
    """The option that makes all ranks work, however small the case."""
    return ["--run.ranks=all"] if ranks > 1 else []


def run(name: str, command: str, case: Path, *options: str, ranks: int = 1, launch: Sequence[str] = (),
        program: Path = PROGRAM) -> Run:
    """`name` is that of the output folder, and `launch` holds options for mpirun."""
    folder = WORK / name
    words = ["mpirun", "-n", str(ranks), *launch, str(program), command, str(case), "-o", str(folder), "--overwrite"]
    begun = time.perf_counter()
    subprocess.run([*words, *(on_all(ranks) if program == PROGRAM else []), *options],
                   check=True, stdin=subprocess.DEVNULL, stdout=sys.stderr)
    return Run(folder, time.perf_counter() - begun, json.loads((folder / "run.json").read_text(encoding="utf-8")))


def released(commit: str) -> Path:
    """The program of a release, which is built from git on first use."""
    source = ROOT / "build" / "bench" / commit
    if not (source / "build" / "cflase").exists():
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "-C", str(ROOT), "archive", commit], check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", str(source)], input=archive, check=True)
        for words in (["-B", "build", "-DCMAKE_UNITY_BUILD=ON", "-DCFLASE_TESTS=OFF"],
                      ["--build", "build", "--parallel", "2", "--target", "cflase_program"]):
            subprocess.run(["cmake", *words], cwd=source, check=True, stdout=sys.stderr)
    return source / "build" / "cflase"


@dataclass(frozen=True)
class Cost:
    memory: float
    seconds: float


def forecast(case: Path, *options: str, ranks: int = 1) -> dict[str, Cost]:
    """What `cflase check` expects of each command."""
    units = {"MB": 1e6, "GB": 1e9, "s": 1, "min": 60, "h": 3600}
    text = subprocess.run(["mpirun", "-n", str(ranks), str(PROGRAM), "check", str(case), *on_all(ranks), *options],
                          check=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True).stdout
    costs = {}
    for command, *words in (line.split() for line in text.splitlines() if line.startswith("  ")):
        memory, *times = (float(number) * units[unit] for number, unit in zip(words[::2], words[1::2]))
        costs[command] = Cost(memory, sum(times))
    return costs


def require_among(values: Sequence[complex], others: Sequence[complex], tolerance: float) -> None:
    """Ends the benchmark unless each value has one of the others of its own, within the tolerance."""
    left = list(others)
    for value in values:
        twin = min(left, key=lambda other: abs(other - value), default=None)
        if twin is None or not abs(twin - value) <= tolerance:
            sys.exit(f"The two sides give different answers: {value} against {twin}.")
        left.remove(twin)


def row(name: str, value: float) -> None:
    print(f"{name},{value}" if isinstance(value, int) else f"{name},{value:.4g}", flush=True)


def run_named_part(usage: str | None, *parts: Callable[[], None]) -> None:
    """Runs the part that the command line names, or ends with the usage."""
    named = {part.__name__: part for part in parts}
    if len(sys.argv) != 2 or sys.argv[1] not in named:
        sys.exit(usage)
    named[sys.argv[1]]()
