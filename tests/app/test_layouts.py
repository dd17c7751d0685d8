"""GDSII files that gdspy writes, against gdspy's own reading of them, Bessel functions and drawings."""

import gzip
import struct

import gdspy
import h5py
import numpy as np
import pytest
from conftest import Program
from exact import disk_resonance
from matplotlib.path import Path as Outline
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore:tostring:DeprecationWarning")

CASE = """[geometry]\nfile = chip.gds\n[region.a]\nlayer = 1\nindex = 2\npump = 1
[gain]\ncenter = 3\ngamma_perp = 0.2\n[basis]\ncount = 1\n"""
SECOND = ["--region.b.layer=2", "--region.b.index=1.5"]
#: Enough to see the shapes in the stored mesh.
ROUGH = ["--mesh.order=3", "--mesh.per_wavelength=2", "--gain.center=1.5"]


def cell(name, *elements):
    return gdspy.Cell(name, exclude_from_current=True).add(list(elements))


def layout(cflase, *elements, others=(), text=CASE, **units):
    top = cell("top", *elements)
    library = gdspy.GdsLibrary(**units).add([top, *top.get_dependencies(True), *others])
    library.write_gds(str(cflase.folder / "chip.gds"))
    return cflase.write("chip.ini", text)


def polar(radius, count, layer=1, turn=2 * np.pi):
    theta = np.linspace(0, turn, count, endpoint=turn < 2 * np.pi)
    return gdspy.Polygon(np.column_stack([radius(theta) * np.cos(theta), radius(theta) * np.sin(theta)]), layer)


def stored_polygons(cflase):
    """As gdspy reads the file back, by layer."""
    library = gdspy.GdsLibrary(infile=str(cflase.folder / "chip.gds"))
    return {layer: found for (layer, _), found in library.cell_dict["top"].get_polygons(by_spec=True).items()}


def triangles(run, region):
    """The corners of the stored mesh's small straight triangles."""
    with h5py.File(run.folder / "results.h5") as results:
        number = [name.decode() for name in results["mesh/region_names"]].index(region)
        return results["mesh/points"][:, :2][results["mesh/cells"][:]][results["mesh/regions"][:] == number]


def border(corners):
    """The points on the edge of a region."""
    edges = np.concatenate([corners[:, pair] for pair in ([0, 1], [1, 2], [2, 0])])
    _, first, count = np.unique(np.round(edges.sum(axis=1) + 0.123456789, 7), axis=0, return_index=True,
                                return_counts=True)
    return edges[first[count == 1]].reshape(-1, 2)


def distances(points, polygons):
    start, end = np.concatenate(polygons), np.concatenate([np.roll(polygon, -1, axis=0) for polygon in polygons])
    start, edge = start @ [1, 1j], (end - start) @ [1, 1j]
    offset = (points @ [1, 1j])[:, None] - start[edge != 0]
    return np.abs(offset - np.clip((offset / edge[edge != 0]).real, 0, 1) * edge[edge != 0]).min(axis=1)


def area(corners):
    return np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).sum() / 2


def check_region(run, region, polygons, tolerance, area_tolerance):
    corners = triangles(run, region)
    assert distances(border(corners), polygons).max() <= tolerance
    centres = corners.mean(axis=1)
    inside = np.any([Outline(polygon).contains_points(centres) for polygon in polygons], axis=0)
    assert np.all(inside | (distances(centres, polygons) <= tolerance))
    merged = gdspy.boolean(polygons, None, "or", precision=1e-6, max_points=0)
    assert area(corners) == pytest.approx(merged.area(), rel=area_tolerance)


def cells(run):
    return run.record()["mesh"]["cells"]


@pytest.mark.parametrize("corners, ranks", [pytest.param(64, 1, marks=pytest.mark.long), (3000, 2)])
def test_a_polygon_of_many_edges_is_the_disk_of_its_area(cflase: Program, corners, ranks):
    """gdspy cuts the second into pieces. The file is in nanometres, and far from its origin."""
    disk = polar(lambda theta: 1000 + 0 * theta, corners).fracture(199, 1).translate(2e6, -3e6)
    text = CASE.replace("center = 3\ngamma_perp = 0.2", "center = 1300 nm\ngamma_perp = 15 1/ps")
    case = layout(cflase, disk, text=text, unit=1e-9, precision=1e-9)
    run = cflase.run("thresholds", case, "--thresholds.min_q=20", "--thresholds.count=1", ranks=ranks)
    radius = 1e-3 * np.sqrt(sum(gdspy.Polygon(piece).area() for piece in stored_polygons(cflase)[1]) / np.pi)
    assert_allclose(run.frequencies("resonances.csv"), [disk_resonance(7, 2, 4.85) / radius] * 2, rtol=3e-6)
    assert cells(run) < 400


def test_references_and_arrays_are_placed_as_gdspy_places_them(cflase: Program):
    flag = cell("flag", gdspy.Polygon([(0, 0), (0.3, 0), (0.3, 0.1), (0.1, 0.1), (0.1, 0.2), (0, 0.25)], 1),
                gdspy.Rectangle((0.15, 0.15), (0.25, 0.2), 2, datatype=5), gdspy.Label("note", (0, 0), layer=1))
    pair = cell("pair", gdspy.CellReference(flag), gdspy.CellReference(flag, (0.9, 0), 60, 0.8, x_reflection=True))
    case = layout(cflase, gdspy.CellArray(flag, 3, 2, (0.4, 0.35), (-0.3, 0.6), 90, x_reflection=True),
                  gdspy.CellReference(pair, (0.5, 0.2), -25, 1.2, x_reflection=True),
                  gdspy.CellReference(pair, (0.2, -0.2), 180), gdspy.Rectangle((-5, -5), (5, 5), 3))
    run = cflase.run("modes", case, *ROUGH, *SECOND, "--region.a.layer=1/0")
    for region, layer in (("a", 1), ("b", 2)):
        check_region(run, region, stored_polygons(cflase)[layer], 0.75e-3, 2e-3)


def test_paths_have_their_ends_and_bends(cflase: Program):
    def path(y, ends, points=((0, 0), (0.6, 0), (0.6, 0.25), (1, 0.4))):
        return gdspy.FlexPath(np.add(points, (0, y)), 0.16, ends=ends, gdsii_path=True, layer=1, tolerance=1e-5)

    theta = np.linspace(0, 2, 300)
    paths = [path(0, "flush"), path(0.55, "extended"), path(1.1, "round"), path(-0.55, (0.2, -0.05)),
             path(0.3, "flush", 0.6 * np.column_stack([-0.5 - np.sin(theta), np.cos(theta)])[::10])]
    run = cflase.run("modes", layout(cflase, *paths), *ROUGH)
    check_region(run, "a", [polygon for one in paths for polygon in one.get_polygons()], 3e-3, 3e-3)


def racetrack(radius):
    theta = np.linspace(-np.pi / 2, np.pi / 2, 150)
    end = np.column_stack([0.5 + radius * np.cos(theta), radius * np.sin(theta)])
    return gdspy.Polygon(np.concatenate([end, -end]), 1)


CURVED = {
    "limacon": lambda: [polar(lambda theta: 1 + 0.4 * np.cos(theta), 700)],
    "gear": lambda: [polar(lambda theta: 1 + 0.1 * np.cos(5 * theta), 2000)],
    "racetrack with a hole": lambda: [gdspy.boolean(racetrack(0.8), racetrack(0.5), "not", layer=1)],
    "overlapping disks": lambda: [polar(lambda theta: 0.7 + 0 * theta, 400).translate(x, 0) for x in (-0.5, 0.5)],
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.long] * (name != "racetrack with a hole"))
                                  for name in CURVED])
def test_curves_keep_the_tolerance_and_force_no_tiny_cells(cflase: Program, name):
    run = cflase.run("modes", layout(cflase, *CURVED[name]()), *ROUGH)
    check_region(run, "a", stored_polygons(cflase)[1], 2e-3, 3e-3)
    assert cells(run) < (1500 if name == "gear" else 500)


@pytest.mark.long
def test_the_tolerance_chooses_between_a_polygon_and_its_circle(cflase: Program):
    """The corners lie 10 nm beyond the circle of equal area."""
    case = layout(cflase, polar(lambda theta: 1 + 0 * theta, 18))
    check_region(cflase.run("modes", case, *ROUGH), "a", stored_polygons(cflase)[1], 1e-9, 1e-7)
    radii = np.hypot(*border(triangles(cflase.run("modes", case, *ROUGH, "--geometry.fit_tolerance=0.011"), "a")).T)
    assert_allclose(radii, np.sqrt(gdspy.Polygon(stored_polygons(cflase)[1][0]).area() / np.pi), rtol=1e-9)


@pytest.mark.long
def test_a_fitted_curve_gives_the_resonance_of_its_polygon(cflase: Program):
    case = layout(cflase, polar(lambda theta: 1 + 0.1 * np.cos(2 * theta), 90), precision=1e-11)
    fitted, kept = (cflase.run("modes", case, "--mesh.order=4", "--mesh.per_wavelength=3", *options)
                    for options in ([], ["--geometry.fit_tolerance=0"]))
    # A curve through the corners would add (2 pi / 90)^2 / 12 to the radius, and one of equal area must do far better.
    assert_allclose(fitted.frequencies("modes.csv"), kept.frequencies("modes.csv"), rtol=(2 * np.pi / 90)**2 / 12 / 4)
    assert cells(kept) > 2 * cells(fitted)


def test_layers_that_share_a_curve_leave_no_slivers(cflase: Program):
    """A pumped sector of an oval, and a cladding that has other corners on the same curve."""
    def oval(count, scale=1):
        return polar(lambda theta: scale * (1 + 0.1 * np.cos(2 * theta)), count)

    sector = gdspy.boolean(oval(200), gdspy.Polygon([(0, 0), (2, 0.7), (-0.3, 2)]), "and", layer=2)
    case = layout(cflase, oval(200), sector, gdspy.boolean(oval(150, 1.6), oval(333), "not", layer=3))
    run = cflase.run("modes", case, *ROUGH, *SECOND, "--region.c.layer=3", "--region.c.index=1.2")
    polygons = stored_polygons(cflase)
    check_region(run, "b", polygons[2], 4e-3, 3e-3)
    check_region(run, "c", polygons[3], 4e-3, 3e-3)
    assert np.hypot(*triangles(run, "background").reshape(-1, 2).T).min() > 1.4
    assert cells(run) < 700


def same_as_drawing(cflase, case, shapes, *options, tolerance):
    cflase.write("same.geo", 'SetFactory("OpenCASCADE");\n' + shapes)
    lines = [line for line in case.read_text().splitlines() if not line.startswith(("layer", "heights"))]
    drawn = cflase.write("same.ini", "\n".join(lines).replace("chip.gds", "same.geo").replace("[region.metal]", ""))
    found, expected = (cflase.run("modes", one, *options) for one in (case, drawn))
    assert_allclose(found.frequencies("modes.csv"), expected.frequencies("modes.csv"), rtol=tolerance)
    assert found.warnings() == expected.warnings()


def circle(radius, layer, x=0):
    """With the area of that radius."""
    corner = radius * np.sqrt(np.pi / 64 / np.sin(np.pi / 64))
    return polar(lambda theta: corner + 0 * theta, 128, layer).translate(x, 0)


@pytest.mark.long
def test_a_periodic_slab_with_an_etched_hole(cflase: Program):
    case = layout(cflase, gdspy.Rectangle((-0.5, -0.4), (0.5, 0.4), 1), circle(0.2, 2, x=0.45), precision=1e-11,
                  text=CASE + "[region.background]\nlayer = 2\n")
    same_as_drawing(cflase, case, """Rectangle(1) = {-0.5, -0.4, 0, 1, 0.8}; Disk(2) = {0.45, 0, 0, 0.2};
                    Physical Surface("a") = {1}; Physical Surface("background") = {2};\n""",
                    "--geometry.period=1", tolerance=1e-5)


@pytest.mark.long
def test_a_mirrored_oval_beside_metal(cflase: Program):
    oval = circle(0.5, 1).scale(1.4, 1)
    case = layout(cflase, oval, gdspy.Rectangle((0.9, -0.3), (1.1, 0.3), 2), precision=1e-11,
                  text=CASE + "[region.metal]\nlayer = 2\n")
    same_as_drawing(cflase, case, """Disk(1) = {0, 0, 0, 0.7, 0.5}; Rectangle(2) = {0.9, -0.3, 0, 0.2, 0.6};
                    Physical Surface("a") = {1}; Physical Surface("metal") = {2};\n""",
                    "--geometry.conductors=metal", "--geometry.magnetic_walls=y", "--mesh.order=3", tolerance=1e-4)


@pytest.mark.long
@pytest.mark.parametrize("stretch", [1, 1.3])
def test_a_pillar_with_a_well_in_3d(cflase: Program, stretch):
    text = (CASE.replace("pump = 1", "heights = -0.3 0.3")
            + "[region.b]\nlayer = 1\nheights = 0 0.15\nindex = 2.5\npump = 1\n")
    case = layout(cflase, circle(0.5, 1).scale(stretch, 1), text=text, precision=1e-11)
    shapes = "".join(f"""Disk({tag}) = {{0, 0, {bottom}, {0.5 * stretch}, 0.5}};
                     solid[] = Extrude {{0, 0, {height}}} {{Surface{{{tag}}};}};
                     Physical Volume("{name}") = {{solid[1]}};\n"""
                     for tag, name, bottom, height in ((1, "a", -0.3, 0.6), (100, "b", 0, 0.15)))
    same_as_drawing(cflase, case, shapes, "--gain.center=1.5", "--mesh.order=3", tolerance=5e-4)


def record(kind, data_kind, data=b""):
    return struct.pack(">HBB", 4 + len(data), kind, data_kind) + data


def refusal(cflase, case, *options, ranks=1):
    error = cflase.call(["check", case, *options], status=2, ranks=ranks, seconds=60).stderr
    assert error.count("cflase: ") == 1
    return error


NAME = record(0x12, 6, b"dots")
DAMAGE = {
    "does not start as": lambda data: b"",
    "is compressed": gzip.compress,
    "ends at byte": lambda data: data[:-9],
    "has the length 2": lambda data: data.replace(NAME, b"\0\2" + NAME[2:]),
    "damaged at byte": lambda data: data.replace(record(0x11, 0), b"", 1),
    'refers to "lost"': lambda data: data.replace(NAME, record(0x12, 6, b"lost")),
    '"top" holds itself': lambda data: data.replace(NAME, record(0x12, 6, b"top\0")),
    "corners in the cell": lambda data: data.replace(record(0x13, 2, b"\0\2\0\2"), record(0x13, 2, b"\x7f\xff" * 2)),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_file_gets_one_message(cflase: Program, message):
    case = layout(cflase, gdspy.CellArray(cell("dots", gdspy.Rectangle((0, 0), (0.5, 0.5), 1)), 2, 2, (1, 1)))
    file = cflase.folder / "chip.gds"
    file.write_bytes(DAMAGE[message](file.read_bytes()))
    error = refusal(cflase, case, "--geometry.cell=top", ranks=2 if message == "ends at byte" else 1)
    assert message in error and "chip.gds" in error


@pytest.mark.parametrize("options, message", [
    (["--geometry.cell=auto"], '2 top cells: "spare", "top". Choose one with geometry.cell'),
    (["--geometry.cell=Top"], "no such cell"),
    (["--region.a.layer=1/3"], "nothing on the layer 1/3. Choose from 1/0, 2/0"),
    (["--region.a.layer=1,0"], "as 1/0"),
    (["--region.b.index=2"], "region.b.layer is missing"),
    ([*SECOND, "--region.b.heights=0 1"], "region.a.heights is missing"),
    (["--region.a.heights=1 0"], "then the higher z"),
    (["--geometry.fit_tolerance=2"], "would change the cavity"),
    (SECOND, 'a shape of "b" at'),
    (["--geometry.file=chip.geo"], "applies to a GDSII file alone"),
    (["--geometry.scale=1 nm", "--gain.center=1 um", "--gain.gamma_perp=1 1/ps"], "states its own unit")])
def test_keys_that_do_not_fit_the_layout(cflase: Program, options, message):
    case = layout(cflase, gdspy.Rectangle((0, 0), (1, 1), 1), gdspy.Rectangle((0, 1), (1, 1.001), 2),
                  others=[cell("spare")], text=CASE.replace("chip.gds", "chip.gds\ncell = top"))
    assert message in refusal(cflase, case, *options)


@pytest.mark.long
def test_the_resolved_case_of_a_layout_reads_back(cflase: Program):
    text = CASE.replace("center = 3\ngamma_perp = 0.2", "center = 4 um\ngamma_perp = 15 1/ps")
    case = layout(cflase, circle(0.7, 1), circle(0.2, 2), text=text)
    run = cflase.run("modes", case, "--region.a.layer=1/0", "--region.background.layer=2", "--geometry.cell=top",
                     "--geometry.fit_tolerance=3 nm", "--mesh.order=2")
    assert cflase.run("modes", run.folder / "case.ini").table("modes.csv") == run.table("modes.csv")
