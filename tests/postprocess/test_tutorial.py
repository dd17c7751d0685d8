"""The tutorial's commands and the Python example, as they stand in docs/, give what the text says."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from cflase import load
from conftest import ROOT, Program


def blocks(page: str, language: str) -> str:
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return "".join(re.findall(f"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL))


@pytest.mark.long
def test_the_tutorial(cflase: Program, tmp_path: Path) -> None:
    (tmp_path / "build").mkdir()
    (tmp_path / "build/cflase").symlink_to(cflase.path)
    (tmp_path / "postprocess").symlink_to(ROOT / "postprocess")
    subprocess.run(["bash", "-ec", blocks("tutorial.md", "sh")], cwd=tmp_path, check=True, timeout=900)
    subprocess.run([sys.executable, "-c", blocks("plots.md", "python")], cwd=tmp_path, check=True,
                   env=os.environ | {"PYTHONPATH": "postprocess"})

    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    printed = [float(cell) for cell in re.findall(r"\| ([\d.]+) ", text)]
    thresholds = load(tmp_path / "results/tutorial_thresholds").table("thresholds")
    found = [value for row in zip(thresholds["d0"], thresholds["frequency"]) for value in row]
    assert found == pytest.approx(printed, abs=2e-5)

    run = load(tmp_path / "results/tutorial")
    second = re.findall(r"turns on at d0 = ([\d.]+)", text)[0]
    assert run.table("salt_events")["d0"][1] == pytest.approx(float(second), abs=2e-5)
    lines = run.table("lines")
    assert lines["intensity"][lines["intensity"] > 0.01] == pytest.approx(run.table("salt")["intensity"], rel=0.02)
    assert (run.folder / "light_pump.png").is_file()
