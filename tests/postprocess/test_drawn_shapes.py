"""cflase.shapes, by the areas, volumes and centres that the program's mesh has."""

import os
from math import cos, pi, sin, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import roots_legendre

from cflase import Case
from cflase.lattice import Lattice
from cflase.shapes import disk, extrude, lattice, polar, polygon, revolve
from driving import workplace  # noqa: F401

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def measures(shapes, names, **keys):
    """The size and the centre of each region, by Gauss's rule on the curved cells."""
    given = {"geometry.file": shapes, "gain.center": 0.5, "gain.gamma_perp": 0.1, "basis.count": 1, "mesh.order": 3}
    given |= {f"region.{name}.index": 1.5 for name in names} | {f"region.{names[0]}.pump": 1}
    mesh = Case(given, keys).run("modes", progress=False).mesh
    dimension = mesh.dimension
    nodes, weights = roots_legendre(4)
    index = np.indices([4] * dimension).reshape(dimension, -1).T
    points, weights = (nodes[index] + 1) / 2, (weights[index] / 2).prod(axis=1)
    for axis in range(1, dimension):
        room = 1 - points[:, :axis].sum(axis=1)
        points[:, axis] *= room
        weights *= room
    basis = Lattice(dimension, mesh.lattice.order).weights
    slopes = np.stack([(basis(points + step) - basis(points - step)) / 2e-5 @ mesh.nodes
                       for step in 1e-5 * np.eye(dimension)], axis=-1)
    sizes, places = np.abs(np.linalg.det(slopes)) * weights, basis(points) @ mesh.nodes
    chosen = (mesh.regions == mesh.region_names.index(name) for name in names)
    return [(sizes[own].sum(), *np.einsum("cp,cpa->a", sizes[own], places[own]) / sizes[own].sum()) for own in chosen]


def shoelace(corners):
    (x, y), (u, v) = corners.T, np.roll(corners, -1, axis=0).T
    cross = x * v - u * y
    return abs(cross.sum()) / 2, (x + u) @ cross / (3 * cross.sum()), (y + v) @ cross / (3 * cross.sum())


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.long) for seed in (2, 3))])
def test_flat_shapes_have_their_areas_and_names_stay_text(seed):
    rng = np.random.default_rng(seed)
    angles = 2 * pi * (np.arange(7) + rng.uniform(0, 0.5, 7))[::(-1) ** seed] / 7
    corners = rng.uniform(0.5, 1, (7, 1)) * np.column_stack([np.cos(angles), np.sin(angles)]) + (-2.5, 0)
    radius, bulge = rng.uniform(0.2, 0.4, 2)
    names = ["a) + {1}", "Exit // %g $(x) `y`", "µ /* Include", "rods"]
    shapes = [polygon(names[0], corners), disk(names[1], radius, (-0.1, 0.1)),
              polar(names[2], lambda theta: 1 + bulge * cos(theta)),
              lattice(disk("rods", 0.3, (0, 2)), 1, range(2), range(2), triangular=True, omit=[(0, 0)])]
    hole, outline = pi * radius**2, pi * (1 + bulge**2 / 2)
    moment = pi * bulge * (1 + bulge**2 / 4)
    assert_allclose(measures(shapes, names),
                    [shoelace(corners), (hole, -0.1, 0.1),
                     (outline - hole, (moment + 0.1 * hole) / (outline - hole), -0.1 * hole / (outline - hole)),
                     (3 * pi * 0.09, 1, 2 + 1 / sqrt(3))], atol=2e-4)


@pytest.mark.long
def test_extrusions_have_their_volumes():
    holes = lattice(disk("hole", 0.3), (1, 0.7), [0, 1], [0])
    shapes = [extrude([polygon("slab", [(-0.6, -0.6), (1.8, -0.6), (1.8, 0.6), (-0.6, 0.6)]), holes], -0.2, 0.4),
              extrude(polar("cap", lambda theta: 0.5), 0.9, 1.3)]
    hole, slab = 2 * pi * 0.09 * 0.6, 2.4 * 1.2 * 0.6
    assert_allclose(measures(shapes, ["slab", "hole", "cap"]),
                    [(slab - hole, (0.6 * slab - 0.5 * hole) / (slab - hole), 0, 0.1), (hole, 0.5, 0, 0.1),
                     (0.1 * pi, 0, 0, 1.1)], atol=2e-3)


@pytest.mark.long
def test_revolutions_have_the_volumes_of_pappus():
    shapes = revolve([disk("torus", 0.4, (1.5, 0.2)), disk("ball", 0.6, (0, 1)),
                      polygon("pillar", np.array(SQUARE) * 0.7 - (0, 1))])
    assert_allclose(measures(shapes, ["torus", "ball", "pillar"]),
                    [(2 * pi**2 * 1.5 * 0.16, 0, 0, 0.2), (4 * pi * 0.6**3 / 3, 0, 0, 1), (pi * 0.7**3, 0, 0, -0.65)],
                    rtol=2e-3, atol=2e-3)


def test_a_fine_ripple_gets_points_enough():
    [outline] = polar("a", lambda theta: 1 + 0.001 * sin(64 * theta))._outlines
    assert np.ptp(np.hypot(*np.transpose(outline.points))) == pytest.approx(0.002, rel=0.01)


def test_a_polygon_is_refused_just_if_its_edges_cross():
    """Corners on a circle make a simple polygon only in their order around it."""
    rng = np.random.default_rng(1)
    accepted = 0
    for _ in range(100):
        order = rng.permutation(5)
        angles = np.sort(rng.uniform(0, 2 * pi, 5))[order]
        corners = np.column_stack([np.cos(angles), np.sin(angles)])
        if set(np.diff(order) % 5) in ({1}, {4}):
            accepted += len(polygon("a", [*corners, corners[0]])._outlines[0].points) == 5
        else:
            with pytest.raises(ValueError, match="touch or cross"):
                polygon("a", corners)
    assert accepted > 3


@pytest.mark.parametrize("draw, message", [
    (lambda: disk('a") = {1}; Printf("', 1), "cannot name a region"),
    (lambda: disk("a\nb", 1), "cannot name a region"),
    (lambda: disk("a\\", 1), "cannot name a region"),
    (lambda: disk("a", "1; Exit"), "finite number"),
    (lambda: disk("a", 0), "above 0"),
    (lambda: disk("a", 1, (0, np.nan)), "centre's y"),
    (lambda: disk("a", 1, (0, 0, 0)), r"as \(x, y\)"),
    (lambda: polygon("a", [(0, 0), (1, 1), (2, 2)]), "no area"),
    (lambda: polygon("a", []), "no area"),
    (lambda: polar("a", "1 + cos(theta)"), "Give a function"),
    (lambda: polar("a", cos), "above 0"),
    (lambda: polar("a", lambda theta: 1 + theta), "close after 2 pi"),
    (lambda: lattice(disk("a", 1), 3, 5, 5), "range"),
    (lambda: lattice(disk("a", 1), 3, [0], [0], omit=[(1, 1)]), r"\(1, 1\)"),
    (lambda: extrude(disk("a", 1), 1, 0), "lower z first"),
    (lambda: extrude(revolve(disk("a", 1)), 0, 1), "solid already"),
    (lambda: revolve(disk("a", 1, (-2, 0))), "no part at x > 0"),
    (lambda: [disk("a", 1), extrude(polygon("b", SQUARE), 0, 1)], "flat, and some are solids"),
    (lambda: None, "is no shape"),
])
def test_what_is_no_shape_is_refused(draw, message):
    with pytest.raises(ValueError, match=message):
        Case({"geometry.file": draw}).run("modes")
    assert not os.listdir()
