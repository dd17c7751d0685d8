"""cflase-plot on what long jobs leave: a stopped run, a resumed one, and an array."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from cflase import ResultsError, Table, load
from cflase.command import main
from cflase.merge import main as merge
from cflase.pictures import arrays
from cflase.tasks import TaskArray
from conftest import Program

LAB_SLAB = """
[geometry]
layers = slab:2 um
left = mirror
[region.slab]
index = 1.5
pump = 1
[gain]
center = 940 nm
gamma_perp = 100 1/ps
gamma_par = 50 1/ps
[basis]
count = 2
[pump]
d0 = 0.1 0.3
[evolve]
duration = 3 ps
estimates = false
[output]
fields = false
"""


def is_marked(picture: Path) -> bool:
    with Image.open(picture) as image:
        corner = np.asarray(image.convert("RGB"), dtype=int)[-16:, :90]
    return bool((corner[..., 0] - corner[..., 2] > 150).any())


def test_a_stopped_run_says_so_until_it_is_resumed(cflase: Program, capsys: pytest.CaptureFixture[str]) -> None:
    case = cflase.write("slab.ini", LAB_SLAB)
    run = cflase.run("evolve", case, "--checkpoint.walltime=0.001", output="out", status=3)
    assert main([str(run.folder)]) == 0
    page = run.folder / "report.html"
    assert "--resume goes on" in capsys.readouterr().err and "stopped at a checkpoint" in page.read_text("utf-8")
    assert is_marked(run.folder / "complex_plane.png")

    cflase.run("evolve", case, "--resume", output="out")
    assert main([str(run.folder)]) == 0
    assert "unfinished" not in page.read_text("utf-8") and "last job alone" in page.read_text("utf-8")
    assert not is_marked(run.folder / "complex_plane.png") and (run.folder / "traces.png").is_file()


def array_of(cflase: Program, command: str, key: str, values: list[str], finished: int) -> Path:
    case = cflase.write("slab.ini", LAB_SLAB)
    plan = cflase.write("array/array.txt", f"key {key}\n" + "".join(f"value {value}\n" for value in values))
    for task, value in enumerate(values[:finished], start=1):
        cflase.run(command, case, f"--{key}={value}", output=f"array/{task}")
    return plan.parent


def test_an_array_is_drawn_from_its_complete_tasks(cflase: Program, capsys: pytest.CaptureFixture[str]) -> None:
    folder = array_of(cflase, "salt", "gain.center", ["930 nm", "940 nm", "<b>$_{$ nm"], finished=2)
    assert merge([str(folder), "--partial"]) == 3
    lines, events = (Table.read(folder / "partial" / name) for name in ("salt.csv", "salt_events.csv"))

    light = arrays.light_pump(TaskArray(folder)).axes[0]
    assert light.get_ylabel() == "output ($E_c^2$)"
    curves = [line.get_xydata() for line in light.lines if line.get_linestyle() == "-"]
    for curve, task, threshold in zip(curves, lines.split("task"), events["d0"], strict=True):
        np.testing.assert_allclose(curve, [(0.1, 0), (threshold, 0), (0.3, task["output"].sum())])
    above, below = arrays.thresholds(TaskArray(folder)).axes
    np.testing.assert_allclose(above.lines[0].get_ydata(), events.where(mode=1)["d0"])
    assert below.get_xticklabels()[0].get_text() == "930 nm"
    assert below.child_axes[0].get_ylabel() == "wavelength (nm)"

    assert main([str(folder / "partial")]) == 0
    page = (folder / "report.html").read_text("utf-8")
    assert "1 of its 3 tasks are left out" in page and "not started" in page and "<td>&lt;b&gt;$_{$ nm</td>" in page
    assert page.count("data:image/png") == 2 and is_marked(folder / "thresholds.png")
    assert main([str(folder), "--animate"]) == 2 and "one run" in capsys.readouterr().err
    with pytest.raises(ResultsError, match="Table.read"):
        load(folder / "partial")


def test_an_array_over_pumps_has_a_point_for_each(cflase: Program) -> None:
    folder = array_of(cflase, "evolve", "pump.d0", ["0.4", "0.3"], finished=2)
    assert merge([str(folder)]) == 0 and main([str(folder)]) == 0
    assert [path.name for path in folder.glob("*.png")] == ["light_pump.png"]
    assert not is_marked(folder / "light_pump.png")
    shown = [line.get_xydata()[0] for line in arrays.light_pump(TaskArray(folder)).axes[0].lines[:2]]
    tasks = Table.read(folder / "merged/lines.csv").split("task")
    np.testing.assert_allclose(shown, [(task["d0"][0], task["output"].sum()) for task in tasks])
