"""Closed curves as a Gmsh script. The only text in it that is not fixed is floats, and the regions' checked names."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

Point = tuple[float, float]


@dataclass(frozen=True)
class Outline:
    region: str
    kind: Literal["disk", "polygon", "spline"]
    points: tuple[Point, ...]  #: of a disk, its centre
    radius: float = 0
    heights: Point | None = None  #: the bottom and the top of its extrusion
    revolved: bool = False

    @property
    def is_solid(self) -> bool:
        return self.revolved or self.heights is not None

    @property
    def bounds(self) -> tuple[Point, Point]:
        x, y = zip(*self.points)
        return (min(x) - self.radius, min(y) - self.radius), (max(x) + self.radius, max(y) + self.radius)

    def moved(self, dx: float, dy: float) -> "Outline":
        return replace(self, points=tuple((x + dx, y + dy) for x, y in self.points))


@dataclass(frozen=True, repr=False)
class Shape:
    """What the functions of cflase.shapes return."""

    _outlines: tuple[Outline, ...]

    def __repr__(self) -> str:
        return f"Shape({', '.join(dict.fromkeys(outline.region for outline in self._outlines))})"


def outlines_of(shapes: object) -> list[Outline]:
    if isinstance(shapes, Shape):
        return list(shapes._outlines)
    if not isinstance(shapes, (list, tuple)) or not shapes:
        raise ValueError(f"{shapes!r} is no shape. Give one from cflase.shapes, or a list of them.")
    return [outline for shape in shapes for outline in outlines_of(shape)]


def _numbers(*values: float) -> str:
    return "{" + ", ".join(repr(float(value)) for value in values) + "}"


def _surface(outline: Outline, tag: int) -> Iterator[str]:
    z = outline.heights[0] if outline.heights else 0
    if outline.kind == "disk":
        yield f"Disk({tag}) = {_numbers(*outline.points[0], z, outline.radius)};"
        return
    count = len(outline.points)
    yield "p = newp; c = newl;"
    yield from (f"Point(p + {k}) = {_numbers(*point, z)};" for k, point in enumerate(outline.points))
    if outline.kind == "spline":
        yield f"Spline(c) = {{p : p + {count - 1}, p}};"
        yield "w = newll; Curve Loop(w) = {c};"
    else:
        yield from (f"Line(c + {k}) = {{p + {k}, p + {(k + 1) % count}}};" for k in range(count))
        yield f"w = newll; Curve Loop(w) = {{c : c + {count - 1}}};"
    yield f"Plane Surface({tag}) = {{w}};"


def _section(outline: Outline, tag: int, spare: int) -> Iterator[str]:
    """The part at x >= 0, stood up in the plane y = 0. The tags from `spare` on are free."""
    (left, low), (right, high) = outline.bounds
    if left >= 0:
        yield from _surface(outline, tag)
    else:
        yield from _surface(outline, spare)
        yield f"Rectangle({spare + 1}) = {_numbers(0, 2 * low - high, 0, 2 * right, 3 * (high - low))};"
        yield f"BooleanIntersection({tag}) = {{Surface{{{spare}}}; Delete;}}{{Surface{{{spare + 1}}}; Delete;}};"
    yield f"Rotate {{{{1, 0, 0}}, {{0, 0, 0}}, Pi / 2}} {{Surface{{{tag}}};}}"


def script_of(shapes: object) -> str:
    """Outline k is surface k, and volume k if they are solids. Extrusions take surfaces' tags, so they come last."""
    outlines = outlines_of(shapes)
    if len({outline.is_solid for outline in outlines}) > 1:
        raise ValueError("Some shapes are flat, and some are solids. Extrude or revolve all of them, or none.")
    lines = ["// Written by cflase.shapes.", 'SetFactory("OpenCASCADE");']
    numbered = list(enumerate(outlines, start=1))
    regions: dict[str, list[str]] = {}
    for tag, outline in numbered:
        lines += _section(outline, tag, len(outlines) + 1) if outline.revolved else _surface(outline, tag)
        regions.setdefault(outline.region, []).append(str(tag))
    for tag, outline in numbered:
        if outline.heights:
            lines.append(f"Extrude {_numbers(0, 0, outline.heights[1] - outline.heights[0])} {{Surface{{{tag}}};}}")
        elif outline.revolved:
            lines.append(f"Extrude {{{{0, 0, 1}}, {{0, 0, 0}}, 2 * Pi}} {{Surface{{{tag}}};}}")
    kind = "Volume" if outlines[0].is_solid else "Surface"
    lines += [f'Physical {kind}("{region}") = {{{", ".join(tags)}}};' for region, tags in regions.items()]
    return "\n".join(lines) + "\n"
