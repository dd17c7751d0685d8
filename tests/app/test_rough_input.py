"""Files as people write them, through the whole program. tests/config and tests/mesh have each form on its own."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import Program
from numpy.testing import assert_allclose

from cflase import load
from cflase.command import main

CLEAN = """[geometry]
layers = slab:1 gap:0.1
[region.slab]
index = 3+0.1i
pump = 1
[region.gap]
index = 1
[gain]
center = 5
gamma_perp = 0.001
band = 4 6
"""
ROUGH = """; Türeci's slab, in µm
[Geometry]
LAYERS\t=\t"slab:1, gap:0.1"   # from the left
[REGION.Slab]
Index = '3+0.1j'
pump=1
[region.gap]
index = 1.
[gain]
center = 5 ; the peak
Gamma_Perp = 1d-3
band = 4, 6
""".replace("\n", "\r\n")

DRAWN = """[geometry]
file = my disk.geo
[region.{name}]
index = 2
pump = 1
[gain]
center = 2
gamma_perp = 0.3
[basis]
count = 1
[mesh]
order = 3
per_wavelength = 3
"""
DISK = 'SetFactory("OpenCASCADE");\nDisk(1) = {0, 0, 0, 2}; // too large\nDilate {{0, 0, 0}, 0.5} { Surface{1}; }\n'


def stored(cflase: Program, name: str, data: bytes) -> Path:
    path = cflase.write(name, "")
    path.write_bytes(data)
    return path


def state_of(cflase: Program, drawing: bytes) -> np.ndarray:
    stored(cflase, "my cases/my disk.geo", drawing)
    return cflase.run("modes", cflase.write("my cases/disk.ini", DRAWN.format(name="cavity"))).frequencies("modes.csv")


def test_a_rough_case_gives_the_clean_ones_table(cflase: Program) -> None:
    clean = cflase.run("modes", cflase.write("clean.ini", CLEAN)).frequencies("modes.csv")
    for encoding, ranks in (("utf-8-sig", 1), ("latin-1", 1), ("utf-16", 2)):
        case = stored(cflase, "my cases/a slab.ini", ROUGH.encode(encoding))
        run = cflase.run("modes", case, output=f"my results/{encoding}", ranks=ranks)
        assert_allclose(run.frequencies("modes.csv"), clean, rtol=1e-10)


def test_a_rough_drawing_gives_the_clean_ones_state(cflase: Program) -> None:
    clean = state_of(cflase, DISK.encode())
    forms = [("// in µm\n" + DISK).replace("\n", "\r\n").encode("latin-1"), DISK.replace("\n", "\r").encode(),
             DISK.replace("{0, 0, 0, 2}", "{0, 0, 3, 2}").encode()]
    for form in forms:
        assert_allclose(state_of(cflase, form), clean, rtol=1e-8)
    # Strays may change the mesh, but not the cavity.
    strays = DISK + "Point(50) = {9, 9, 3}; Point(51) = {7, 9, 0}; Line(50) = {50, 51};\n"
    assert_allclose(state_of(cflase, strays.encode()), clean, rtol=1e-4)


@pytest.mark.parametrize("drawing, cause", [
    (DISK.encode("utf-16"), "my disk.geo: the file is in UTF-16"),
    (b"Point(1) = {0, 0", "my disk.geo', line 1: syntax error"),
    (DISK.replace("0.5}", "1e5}").encode(), "above the limit of 1000000000"),
], ids=["wide", "broken", "huge"])
def test_a_drawing_that_cannot_be_used_gets_its_cause(cflase: Program, drawing: bytes, cause: str) -> None:
    stored(cflase, "my disk.geo", drawing)
    assert cause in cflase.run("modes", cflase.write("disk.ini", DRAWN.format(name="cavity")), status=2).stderr


def test_a_regions_name_stays_text(cflase: Program) -> None:
    name = "@SUM(1,2) <script>&lt $_{$ ä"
    cflase.write("my disk.geo", DISK + f'Physical Surface("{name}") = {{1}};\n')
    # The step in the pump draws a warning that names the region.
    case = cflase.write("disk.ini", DRAWN.format(name=name).replace("pump = 1", "pump = x > 0.1"))
    run = cflase.run("thresholds", case, "--thresholds.count=1")
    assert name in run.warnings()
    assert all("SUM" not in table.read_text("utf-8") for table in run.folder.glob("*.csv"))
    assert "script" not in {element.tag for element in ElementTree.parse(run.folder / "fields.xdmf").iter()}
    with load(run.folder) as results:
        assert results.mesh.region_names == [name] and results.case[f"region.{name}.index"] == "2"
    assert main([str(run.folder)]) == 0
    page = (run.folder / "report.html").read_text("utf-8")
    assert "<script" not in page and len(re.findall("&lt;script&gt;&amp;lt", page)) >= 2
