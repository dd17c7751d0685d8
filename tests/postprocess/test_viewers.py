"""The results in the programs that people look at them with: a browser, ParaView, and a viewer of GIFs."""

import os
import re
import shutil
import subprocess
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from cflase import load
from cflase.command import main
from shared_runs import BALL, DISK, SLAB, copy_of_run

pytestmark = pytest.mark.long

#: The report has no script, so a copy gets this one, which tells what the browser made of the page.
PROBE = """<script>onload = () => { document.title = JSON.stringify({
  shown: [...document.images].filter(image => image.naturalWidth > 0 && image.height > 50).length,
  fetched: performance.getEntriesByType("resource").length,
  overflows: document.documentElement.scrollWidth > innerWidth,
  onTop: document.getElementById("error-estimates").getBoundingClientRect().bottom < innerHeight}); }</script>"""


def test_the_report_in_a_browser(tmp_path: Path) -> None:
    folder = copy_of_run(tmp_path, SLAB)
    assert main([str(folder)]) == 0
    alone = tmp_path / "alone.html"
    alone.write_text((folder / "report.html").read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    browser = shutil.which("chromium")
    assert browser, "Install chromium."
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
             "--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}",
             *["--no-sandbox"] * (os.geteuid() == 0)]
    page = subprocess.run([browser, *flags, "--window-size=1000,1000", "--dump-dom", alone.as_uri()], check=True,
                          capture_output=True, text=True, timeout=180).stdout
    count = len(list(folder.glob("*.png")))
    assert re.findall("<title>(.*)</title>", page) == [
        f'{{"shown":{count},"fetched":0,"overflows":false,"onTop":true}}']


@pytest.mark.parametrize("reader_name", ["Xdmf2.vtkXdmfReader", "Xdmf3.vtkXdmf3Reader"])
@pytest.mark.parametrize("case, options, size", [(DISK, ["--model.field=te"], np.pi), (BALL, [], 4 * np.pi / 3)],
                         ids=["disk", "ball"])
def test_paraview_reads_vector_fields_of_three_ranks(tmp_path: Path, reader_name: str, case: str, options: list[str],
                                                     size: float) -> None:
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkStaticCellLocator
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkFiltersCore import vtkProbeFilter
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

    folder = copy_of_run(tmp_path, case, *options, ranks=3)
    module, name = reader_name.split(".")
    reader = getattr(import_module(f"vtkmodules.vtkIO{module}"), name)()
    reader.SetFileName(str(folder / "fields.xdmf"))
    reader.Update()
    grid = reader.GetOutputDataObject(0)
    with load(folder) as results:
        mesh, field = results.mesh, results.field("states/field/1")
        wavenumber = abs(results["states/frequency"][0]) * np.sqrt(results["mesh/permittivity_re"].max())
        np.testing.assert_array_equal(vtk_to_numpy(grid.GetPoints().GetData()), results["mesh/points"])
        for path in ("states/field/1_re", "states/field/3_im", "evolve/1/mean_intensity"):
            np.testing.assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray(path.replace("/", "_"))),
                                          results[path])

    # Curved cells are drawn curved: the gap to the round shape falls as the square of the order.
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    drawn = vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray("Area" if mesh.dimension == 2 else "Volume"))
    corners = mesh.nodes[:, mesh.lattice.corners]
    straight = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / (2 if mesh.dimension == 2 else 6)
    assert drawn.min() > 0
    assert 0 < size - drawn.sum() < 1.3 * (size - straight) / mesh.lattice.order ** 2

    # Between the points, ParaView's linear pieces follow the field of high order. On a simplex with edges up to h, they
    # miss a wave of wavenumber k by at most 3 (k h)^2 / 16 of its amplitude.
    h = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=3).max() / mesh.lattice.order
    tolerance = 3 * (wavenumber * h) ** 2 / 16
    assert tolerance < 0.25
    inner = np.random.default_rng(2).uniform(-0.55, 0.55, (300, 3)) * (np.arange(3) < mesh.dimension)
    points, cloud, probe = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    points.SetData(numpy_to_vtk(inner))
    cloud.SetPoints(points)
    probe.SetInputData(cloud)
    probe.SetSourceData(grid)
    probe.SetCellLocatorPrototype(vtkStaticCellLocator())
    probe.Update()
    seen = sum(part * vtk_to_numpy(probe.GetOutput().GetPointData().GetArray(f"states_field_1_{suffix}"))
               for part, suffix in ((1, "re"), (1j, "im")))
    assert np.abs(seen - field.at(inner[:, :mesh.dimension])).max() < tolerance * np.abs(field.values).max()


@pytest.mark.parametrize("case, ranks", [(SLAB, 1), (DISK, 3), (BALL, 3)], ids=["slab", "disk", "ball"])
def test_each_dimension_is_drawn_and_animated(tmp_path: Path, case: str, ranks: int) -> None:
    folder = copy_of_run(tmp_path, case, ranks=ranks)
    assert main([str(folder), "--animate"]) == 0
    assert main([str(folder)]) == 0
    assert {"cavity", "states", "inversion", "far_field"} <= {path.stem for path in folder.glob("*.png")}
    with Image.open(folder / "animation.gif") as animation:
        assert animation.n_frames == 48
