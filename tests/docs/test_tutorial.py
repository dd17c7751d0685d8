"""The tutorial's commands and the Python example, as they stand in docs/, give what the text says."""

import re
from pathlib import Path

import pytest

from cflase import load
from conftest import ROOT, Program
from manual import Checkout, blocks


@pytest.mark.long
@pytest.mark.regression
def test_regression_the_tutorial(cflase: Program, tmp_path: Path) -> None:
    # The numbers in the text are an earlier output of these commands.
    checkout = Checkout(cflase)
    [reading] = [block for block in blocks("python.md") if "results/tutorial" in block.text]
    for block in [*blocks("tutorial.md"), reading]:
        checkout.type(block.text, block.language)

    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    printed = [float(cell) for cell in re.findall(r"\| ([\d.]+) (?=\|)", text)]
    thresholds = load(tmp_path / "results/tutorial_thresholds").table("thresholds")
    run = load(tmp_path / "results/tutorial")
    salt, figures = run.table("salt"), run.table("modulation")
    rows = [*zip(thresholds["current_ma"], thresholds["wavelength_nm"], thresholds["gain_per_cm"]),
            *zip(salt["current_ma"], salt["power_mw"], salt["linewidth_hz"] / 1e6, figures["bandwidth_ghz"])]
    assert [value for row in rows for value in row] == pytest.approx(printed, rel=6e-4)
    assert thresholds["wavelength_nm"] == pytest.approx(printed[1:6:3], abs=0.01)
    for column in ("power_mw", "linewidth_hz"):
        assert figures[column] == pytest.approx(salt[column], rel=1e-3)
    assert run.record["warnings"] == []
    assert all((run.folder / f"{name}.png").is_file() for name in ("light_current", "emission", "far_field", "noise"))
