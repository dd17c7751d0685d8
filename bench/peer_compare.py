"""The time to the same resonances at equal accuracy, in cflase with default settings and in a tuned DOLFINx script.

usage: peer_compare.py disk|ball
"""

import csv
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize

import peer_exact
from peer_problem import read_problem
from program import CASES, PROGRAM, WORK, require_among, row, run_named_part

ONE_RANK = ["mpirun", "-n", "1"]


class Answer(NamedTuple):
    frequencies: list[complex]
    seconds: float  # from the launch of the process


def by_cflase(case: Path) -> Answer:
    """`thresholds` reports the resonances before it seeks any threshold, and is stopped there."""
    folder = WORK / case.stem
    words = [*ONE_RANK, str(PROGRAM), "thresholds", str(case), "-o", str(folder), "--overwrite"]
    begun = time.perf_counter()
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        reported = any(re.match(r"\d+ resonances from", line) for line in process.stdout or ())
        seconds = time.perf_counter() - begun
        process.terminate()
        process.communicate()
    if not reported:
        sys.exit(f"cflase reported no resonances of {case}.")
    with open(folder / "resonances.csv", newline="", encoding="utf-8") as file:
        return Answer([complex(float(r["omega_re"]), float(r["omega_im"])) for r in csv.DictReader(file)], seconds)


def complex_builds() -> dict[str, str]:
    """Debian's Python takes the real PETSc and SLEPc, unless these variables name the complex ones."""
    return {f"{name.upper()}_DIR": str(folder) for name in ("petsc", "slepc")
            for folder in sorted(Path(f"/usr/lib/{name}dir").glob(f"{name}*/*-complex"))}


def by_dolfinx(case: Path, *settings: str) -> Answer:
    words = [*ONE_RANK, sys.executable, str(Path(__file__).with_name("peer_dolfinx.py")), str(case), *settings]
    begun = time.perf_counter()
    text = subprocess.run(words, env={**complex_builds(), **os.environ}, check=True, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, text=True).stdout
    return Answer([complex(word) for word in text.split()], time.perf_counter() - begun)


def worst_error(side: str, found: list[complex], exact: list[complex]) -> float:
    """Relative, of the complex frequency. Ends the benchmark unless the side has all the resonances and no other."""
    if len(found) != len(exact):
        sys.exit(f"{side} found {len(found)} resonances, but there are {len(exact)}.")
    require_among(found, exact, 1e-3 * abs(exact[0]))
    errors = np.abs(np.divide.outer(found, exact) - 1)
    return float(errors[optimize.linear_sum_assignment(errors)].max())


def compare(case: Path) -> None:
    problem = read_problem(case)
    exact = peer_exact.resonances(problem)
    # A run on a coarse mesh fills the cache of compiled forms.
    by_dolfinx(case, "inner_edge=1", "edge=0.7", "outer_edge=1.5", "thickness=1", "wanted=1")
    ours, theirs = by_cflase(case), by_dolfinx(case)
    errors = worst_error("cflase", ours.frequencies, exact), worst_error("DOLFINx", theirs.frequencies, exact)
    if max(errors) > 2 * min(errors):
        sys.exit(f"The errors of cflase and DOLFINx are {errors}. Tune peer_dolfinx.py until they are equal again.")
    suffix = f"{problem.dimension}d"
    row(f"dolfinx_over_cflase_{suffix}", theirs.seconds / ours.seconds)
    for side, answer, error in zip(("cflase", "dolfinx"), (ours, theirs), errors):
        row(f"peer_{suffix}_{side}_seconds", answer.seconds)
        row(f"peer_{suffix}_{side}_error", error)


def disk() -> None:
    compare(CASES / "peer_disk.ini")


def ball() -> None:
    compare(CASES / "peer_ball.ini")


if __name__ == "__main__":
    run_named_part(__doc__, disk, ball)
