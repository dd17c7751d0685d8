"""Shapes that stand in for a .geo file: give one, or a list, as the value of geometry.file.

Lengths are plain numbers, in the unit geometry.scale. Where shapes overlap, the smaller one wins, so a hole is a small
shape on a large one. The region "background" needs no index.
"""

import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from .outlines import Outline, Point, Shape, outlines_of
from .table import Array

__all__ = ["Shape", "disk", "extrude", "lattice", "polar", "polygon", "revolve"]

#: How far a polar curve's spline may be from it, as a part of its largest radius.
POLAR_TOLERANCE = 1e-6
MOST_POLAR_POINTS = 4096
MOST_SITES = 100_000
REGION_NAME = re.compile(r"""(?! )[^][=#;"'\\]{1,100}(?<![ .])""")

Shapes = Shape | Sequence[Shape]


def _flat(shapes: Shapes) -> list[Outline]:
    outlines = outlines_of(shapes)
    if any(outline.is_solid for outline in outlines):
        raise ValueError("The shape is a solid already. Only a flat one can be extruded or revolved.")
    return outlines


def _region(name: str) -> str:
    """A name that passes cannot end the string that holds it in the script."""
    if not isinstance(name, str) or not name.isprintable() or not REGION_NAME.fullmatch(name):
        raise ValueError(f"{name!r} cannot name a region. Use 1 to 100 characters other than [ ] = # ; \\ and quotes, "
                         "with no space at either end and no point at the last.")
    return name


def _length(value: object, what: str, positive: bool = False) -> float:
    if not isinstance(value, Real) or not math.isfinite(value) or (positive and value <= 0):
        raise ValueError(f"{what} is {value!r}. It must be a finite number{' above 0' if positive else ''}, with "
                         "no unit: geometry.scale gives that.")
    return float(value)


def _point(value: object, what: str, positive: bool = False) -> Point:
    if not isinstance(value, (list, tuple, np.ndarray)) or len(value) != 2:
        raise ValueError(f"{what} is {value!r}. Give it as (x, y).")
    return _length(value[0], f"{what}'s x", positive), _length(value[1], f"{what}'s y", positive)


def disk(region: str, radius: float, center: ArrayLike = (0, 0)) -> Shape:
    """A disk in the plane z = 0."""
    return Shape((Outline(_region(region), "disk", (_point(center, "The centre"),),
                          _length(radius, "The radius", positive=True)),))


def _crossings(corners: Array) -> Iterator[tuple[int, int]]:
    """The pairs of edges, other than neighbours, that touch. The corners are complex numbers."""
    def side(start: Array, end: Array, point: Array) -> Array:
        return np.asarray(np.sign(((end - start).conjugate() * (point - start)).imag))

    ends = np.roll(corners, -1)
    for i, (a, b) in enumerate(zip(corners, ends)):
        others = np.arange(i + 2, len(corners) - (i == 0))
        c, d = corners[others], ends[others]
        touch = (side(a, b, c) * side(a, b, d) <= 0) & (side(c, d, a) * side(c, d, b) <= 0)
        for part in (np.real, np.imag):
            touch &= np.maximum(part(c), part(d)) >= np.minimum(part(a), part(b))
            touch &= np.minimum(part(c), part(d)) <= np.maximum(part(a), part(b))
        yield from ((i, int(j)) for j in others[touch])


def polygon(region: str, corners: Iterable[ArrayLike]) -> Shape:
    """The corners are (x, y), in their order around it, either way."""
    given = [_point(corner, "A corner") for corner in corners]
    near = 1e-12 * max((math.hypot(*point) for point in given), default=0)
    points = [point for point, after in zip(given, given[1:] + given[:1]) if math.dist(point, after) > near]
    z = np.array([complex(*point) for point in points])
    if len(z) < 3 or not ((z - z[0]) * (z[1] - z[0]).conjugate()).imag.any():
        raise ValueError(f"The polygon {region!r} has no area. Give three or more corners that are not on one line.")
    for i, j in _crossings(z):
        raise ValueError(f"The edges of the polygon {region!r} that start at {points[i]} and {points[j]} touch or "
                         "cross. List the corners in their order around it.")
    return Shape((Outline(_region(region), "polygon", tuple(points)),))


def polar(region: str, radius: Callable[[float], float], center: ArrayLike = (0, 0)) -> Shape:
    """The inside of the smooth curve r = radius(theta), for theta from 0 to 2 pi. A spline follows it to 1e-6."""
    def curve(angles: Array) -> Array:
        radii = [_length(radius(angle), f"The radius at theta = {angle:.4g}", positive=True)
                 for angle in angles.tolist()]
        return np.asarray(radii * np.exp(1j * angles))

    if not callable(radius):
        raise ValueError(f"The radius is {radius!r}. Give a function, such as lambda theta: 1 + 0.1 * cos(2 * theta).")
    origin = complex(*_point(center, "The centre"))
    count = 64
    while count <= MOST_POLAR_POINTS:
        angles = np.linspace(0, 2 * np.pi, count + 1)
        points = curve(angles[:-1])
        spline = CubicSpline(angles, np.append(points, points[0]), bc_type="periodic")
        # Off the middle, where a ripple that the points miss could vanish too.
        between = angles[:-1] + 2 * np.pi / count / math.sqrt(5)
        if np.abs(spline(between) - curve(between)).max() < POLAR_TOLERANCE * np.abs(points).max():
            return Shape((Outline(_region(region), "spline",
                                  tuple((z.real, z.imag) for z in (origin + points).tolist())),))
        count *= 2
    raise ValueError(f"No spline of {MOST_POLAR_POINTS} points follows the curve of {region!r}. It must be smooth, and "
                     "close after 2 pi. Draw a shape with corners as a polygon.")


def lattice(hole: Shapes, period: float | tuple[float, float], columns: Iterable[int], rows: Iterable[int], *,
            triangular: bool = False, omit: Iterable[tuple[int, int]] = ()) -> Shape:
    """Copies of a hole or a rod, moved by (column, row) times the period, which may differ along x and y.

    `columns` and `rows` are such as range(-3, 4), and `omit` has the (column, row) of the sites to leave out. The rows
    of a triangular lattice are sqrt(3)/2 periods apart, and the odd ones are moved by half a period towards +x.
    """
    outlines = outlines_of(hole)
    if any(outline.revolved for outline in outlines):
        raise ValueError("A revolved shape stays on the z axis. Make the lattice of a flat or an extruded one.")
    if triangular or np.ndim(period) == 0:
        along = _length(period, "The period", positive=True)
        across = along * math.sqrt(3) / 2 if triangular else along
    else:
        along, across = _point(period, "The period", positive=True)
    try:
        columns, rows = ([operator.index(number) for number in numbers] for numbers in (columns, rows))
        omitted = {(i, j) for i, j in omit}
    except (TypeError, ValueError):
        raise ValueError("Give columns and rows as whole numbers, such as range(-3, 4), and omit as a list of "
                         "(column, row).") from None
    if len(columns) * len(rows) > MOST_SITES:
        raise ValueError(f"The lattice has over {MOST_SITES} sites. Draw one cell, and give geometry.period.")
    sites = {(i, j) for j in rows for i in columns}
    if omitted - sites:
        raise ValueError(f"omit has {min(omitted - sites)}, which is no (column, row) of the lattice. Remove it.")
    if not sites - omitted:
        raise ValueError("The lattice has no site. Give columns and rows such as range(-3, 4).")
    return Shape(tuple(outline.moved((i + (j % 2 / 2 if triangular else 0)) * along, j * across)
                       for i, j in sorted(sites - omitted) for outline in outlines))


def extrude(shape: Shapes, bottom: float, top: float) -> Shape:
    """The solid with this cross-section, from z = bottom to z = top."""
    heights = _length(bottom, "The bottom"), _length(top, "The top")
    if heights[0] >= heights[1]:
        raise ValueError(f"The top, {top}, is not above the bottom, {bottom}. Give the lower z first.")
    return Shape(tuple(replace(outline, heights=heights) for outline in _flat(shape)))


def revolve(shape: Shapes) -> Shape:
    """The solid that the part at x >= 0 sweeps out about the z axis, with x as r and y as z.

    If all of the cavity is round, the flat shape with geometry.axial = true is solved far sooner.
    """
    outlines = _flat(shape)
    for outline in outlines:
        if outline.bounds[1][0] <= 0:
            raise ValueError(f"A shape of {outline.region!r} has no part at x > 0, where x is the radius. Move it.")
    return Shape(tuple(replace(outline, revolved=True) for outline in outlines))
