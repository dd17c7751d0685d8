"""Counts what each of 2 to 16 ranks holds and sends, with Open MPI's monitor, beside what the model says."""

import math
import shutil
import sys
from dataclasses import dataclass

from program import CASES, WORK, Run, forecast, require_among, row, run

DISK = CASES / "large_disk.ini"
STATES = 50
RANKS = (2, 4, 8, 16)


@dataclass(frozen=True)
class Counted:
    """A run, and the mean over its ranks of what they sent. Collective calls count as their single messages."""

    run: Run
    messages: float
    size: float


def counted(name: str, command: str, ranks: int, *options: str) -> Counted:
    folder = WORK / "monitor"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    settings = {"enable": "1", "enable_output": "3", "filename": str(folder / "rank")}
    launch = [word for key, value in settings.items() for word in ("--mca", f"pml_monitoring_{key}", value)]
    result = run(name, command, DISK, f"--basis.count={STATES}", *options, ranks=ranks, launch=launch)
    # A line reads: E sender receiver SIZE bytes COUNT msgs sent
    lines = [line.split() for file in folder.iterdir() for line in file.read_text().splitlines() if line[:2] == "E\t"]
    if not lines:
        sys.exit("Open MPI's monitor counted nothing.")
    return Counted(result, sum(int(line[5]) for line in lines) / ranks, sum(int(line[3]) for line in lines) / ranks)


def beside_model(name: str, value: float, model: float) -> None:
    row(name, value)
    row(f"{name}_model", model)


def count_steps(ranks: int, states: Run) -> None:
    """The difference of two runs leaves the steps alone. Each sums N complex numbers six times, and four real ones."""
    short, long = (counted("counts_evolve", "evolve", ranks, f"--basis.from={states.folder}", "--evolve.window=20",
                           f"--evolve.duration={duration}") for duration in (40, 400))
    steps = long.run.record["evolve"]["pumps"][0]["steps"] - short.run.record["evolve"]["pumps"][0]["steps"]
    rounds = math.log2(ranks)
    beside_model(f"step_messages_{ranks}", (long.messages - short.messages) / steps, 7 * rounds)
    beside_model(f"step_bytes_{ranks}", (long.size - short.size) / steps, (6 * 16 * STATES + 32) * rounds)


def count_states(ranks: int) -> Run:
    search = counted("counts_modes", "modes", ranks)
    memory = search.run.record["peak_memory_bytes"]
    expected = forecast(DISK, f"--basis.count={STATES}", ranks=ranks)["modes"]
    beside_model(f"rank_megabytes_{ranks}", memory["sum"] / ranks / 1e6, expected.memory / ranks / 1e6)
    row(f"largest_rank_megabytes_{ranks}", memory["largest_rank"] / 1e6)
    row(f"search_messages_{ranks}", search.messages)
    row(f"search_megabytes_{ranks}", search.size / 1e6)
    return search.run


def main() -> None:
    frequencies: list[complex] = []
    for ranks in RANKS:
        states = count_states(ranks)
        frequencies = frequencies or states.frequencies()
        require_among(states.frequencies(), frequencies, 1e-9)
        count_steps(ranks, states)


if __name__ == "__main__":
    main()
