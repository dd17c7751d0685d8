"""The paper's numbers beside ours."""

import numpy as np

from .runs import Runs

Row = tuple[str, str, float]


def rows(runs: Runs) -> list[Row]:
    """The quantity, the paper's value as printed, and ours."""
    first, second = runs["salt"]["states/frequency"]
    real = runs["doublets"]["states/frequency"].real
    neighbour = np.sort(real[real > second.real + 1e-3])[0]
    onset = runs.second_line("regime_b_branches")
    return [
        ("Re ω₁", "20.3764", first.real),
        ("Im ω₁", "-0.0970", first.imag),
        ("Re ω₂", "20.6393", second.real),
        ("Im ω₂", "-0.0957", second.imag),
        ("splitting Δ", "0.2629", second.real - first.real),
        ("gap to the next pair", "0.7", neighbour - second.real),
        ("SALT: β of the second mode", "1.3", runs.salt()[1]["beta"][0]),
        ("γ∥ = 0.001: β of the second mode", "1.3", runs.second_line("regime_a_onset")["beta"][0]),
        ("γ∥ = 1: frequency of the first mode", "20.3762", runs.evolved("regime_b", 2)["frequency"][0]),
        ("γ∥ = 1: β of the second mode", "12.86", onset["beta"][0]),
        ("γ∥ = 1: its frequency there", "20.5426", onset["frequency"][0] + onset["beat"][0]),
        ("γ∥ = 1: β of locking", "22.98", runs.locking()),
    ]


def markdown(runs: Runs) -> str:
    lines = ["| quantity | the paper | cflase | difference |", "|---|---|---|---|"]
    for name, printed, ours in rows(runs):
        digits = max(3, len(printed.partition(".")[2]))
        difference = round(ours - float(printed), digits) + 0
        lines.append(f"| {name} | {printed} | {ours:.{digits}f} | {difference:+.{digits}f} |")
    return "\n".join(lines) + "\n"
