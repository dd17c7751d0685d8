"""The peak memory of rank 0 over the mean of 16 ranks, on a mesh that the ranks split."""

import sys
from typing import Any

from program import CASES, row, run

RANKS = 16
# Without a limit, nothing orders the matrix before the search does.
LARGE = ("--mesh.order=3", "--mesh.per_wavelength=15", "--basis.count=4", "--run.memory=unlimited")


def over_mean(peaks: Any) -> float:
    """The largest rank's peak bounds that of rank 0."""
    return float(RANKS * peaks["largest_rank"] / peaks["sum"])


def main() -> None:
    result = run("rank_memory", "modes", CASES / "large_disk.ini", *LARGE, ranks=RANKS)
    if result.record["case"]["mesh.split"] == "1":
        sys.exit("The large mesh was not split.")
    residuals = result.column("modes.csv", "residual")
    if len(residuals) < 4 or max(residuals) > 1e-8:
        sys.exit(f"The large case has {len(residuals)} states, with residuals up to {max(residuals):.1e}.")
    row("root_memory_unknowns", result.record["mesh"]["unknowns"])
    row("root_over_mean_memory", over_mean(result.record["peak_memory_bytes"]))
    row("root_over_mean_memory_assembled", over_mean(result.record["stages"][0]["peak_memory_bytes"]))


if __name__ == "__main__":
    main()
