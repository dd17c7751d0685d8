"""jobs/paper, against exact transfer-matrix states, and as a regression against its own earlier numbers in docs/."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT, Program
from paper.runs import Runs


def our_numbers(text: str) -> dict[str, float]:
    return {name: float(ours) for name, ours in re.findall(r"^\| (.*?) \| \S+ \| (-?[\d.]+) \|", text, re.MULTILINE)}


@pytest.mark.long
@pytest.mark.regression
def test_regression_the_paper_is_redrawn(cflase: Program, tmp_path: Path) -> None:
    subprocess.run([ROOT / "jobs/paper", "my paper"], cwd=tmp_path, env=os.environ | {"CFLASE": str(cflase.path)},
                   check=True, timeout=1200)
    folder = tmp_path / "my paper"
    assert len(list(folder.glob("figure_?.png"))) == 8
    ours = our_numbers((folder / "numbers.md").read_text(encoding="utf-8"))
    assert [ours["Re ω₁"], ours["Im ω₂"]] == pytest.approx([20.377378, -0.095675], abs=1e-4)
    assert [ours["γ∥ = 1: β of the second mode"], ours["γ∥ = 1: β of locking"]] == pytest.approx([14.825, 20.052],
                                                                                                 abs=3e-3)
    manual = (ROOT / "docs/validation.md").read_text(encoding="utf-8").partition("### The numbers")[2]
    assert ours == pytest.approx(our_numbers(manual), abs=2e-3)

    # The sweep in time beats between the two bifurcations, and nowhere else.
    runs = Runs(folder)
    second = runs.states("regime_b")[1]
    np.testing.assert_array_equal(second["swing"] > 1e-3, (second["beta"] > 14.825) & (second["beta"] < 20.052))
    np.testing.assert_allclose(runs.fixed_points()["locked"].where(beta=32)["frequency"],
                               runs.evolved("regime_b", 32)["frequency"], atol=5e-3)
