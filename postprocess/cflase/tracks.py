"""Follows modes from run to run by the overlap of their fields, |(a, b)|^2 / ((a, a) (b, b)).

(a, b) is the integral of |epsilon| conj(a) . b over the box that holds the cavity. It is summed over points in the
cells of both meshes, so these may differ. If they do, each region is also stretched onto its namesake, which keeps a
mode of a cavity that has grown or moved, and the better of the two matches counts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import comb
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from .lattice import Lattice
from .results import Results, load
from .table import Array

#: The tables that have a row for each mode, and where results.h5 has their fields.
GROUPS = {"modes": "states", "resonances": "resonances", "thresholds": "thresholds", "salt": "salt"}
#: Above one half, a field can match only one of a set of orthogonal ones.
LEAST_OVERLAP = 0.5
#: By the mesh's dimension: how far a default mesh may split a degenerate frequency, relative to it.
DEGENERATE = {1: 1e-7, 2: 1e-5, 3: 1e-3}
MOST_POINTS = 20000


@dataclass(frozen=True)
class Mode:
    path: str
    frequency: complex
    sector: int  #: its azimuthal order, or the number of its Bloch vector


def _stored(results: Results, group: str) -> list[Mode]:
    frequencies = results[f"{group}/frequency"].tolist() if f"{group}/frequency" in results else []
    sectors = next((results[f"{group}/{name}"].tolist() for name in ("m", "bloch") if f"{group}/{name}" in results),
                   [0] * len(frequencies))
    return [Mode(f"{group}/field/{number}", frequency, abs(sector))
            for number, (frequency, sector) in enumerate(zip(frequencies, sectors), start=1)]


def _modes(results: Results, name: str) -> tuple[list[Mode], list[int]]:
    """The modes of a table, and which of them each row is. A lasing mode has its field at its lowest pump."""
    if not results.has_rows(name):
        return [], []
    if name != "salt":
        modes = _stored(results, GROUPS[name])
        return modes, list(range(len(modes)))
    numbered: dict[int, Mode] = {}
    for pump in sorted(results.pumps("salt"), key=lambda pump: -pump.d0):
        numbered |= zip(pump["mode"].tolist(), _stored(results, pump.path))
    places = {number: place for place, number in enumerate(sorted(numbered))}
    return [numbered[number] for number in places], [places[int(number)] for number in results.table("salt")["mode"]]


class Cavity:
    """A run's modes, with points and weights for sums over its cavity."""

    def __init__(self, results: Results, modes: Sequence[Mode]) -> None:
        self.results, self.modes, self.mesh = results, modes, results.mesh
        mesh, dimension = self.mesh, self.mesh.dimension
        names = np.array(mesh.region_names)[mesh.regions]
        self.boxes = {name: self._box(names == name) for name in set(names.tolist()) - {"background"}}
        self.boxes["background"] = low, high = self._box((names != "background") | (not self.boxes))

        order = mesh.lattice.order
        while order > 1 and len(names) * comb(order + dimension, dimension) > MOST_POINTS:
            order -= 1
        # Off the faces, where a field may jump.
        inner = (order * Lattice(dimension, order).points + 1 / (dimension + 1)) / (order + 1)
        self._interpolation = mesh.lattice.weights(inner)
        points = self._inside(mesh.points)
        corners = mesh.nodes[:, mesh.lattice.corners]
        weights = np.repeat(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])), len(inner))
        weights *= np.linalg.norm(self._inside(results.field("mesh/permittivity").values), axis=1)
        weights *= np.abs(points[:, 0]) if results.axial else 1
        kept = ((low <= points) & (points <= high)).all(axis=1)
        self.points, self.regions = points[kept], np.repeat(names, len(inner))[kept]
        self.roots = np.sqrt(weights[kept] / weights[kept].sum())[:, None, None]
        #: As point x component x mode.
        self.own = self.roots * np.stack([self._inside(values)[kept] for values in self._fields()], axis=-1)

    def _box(self, cells: Array) -> tuple[Array, Array]:
        nodes = self.mesh.nodes[cells]
        return nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1))

    def _inside(self, values: Array) -> Array:
        by_cell = values.reshape(*self.mesh.nodes.shape[:2], -1)
        return np.asarray((self._interpolation @ by_cell).reshape(-1, by_cell.shape[2]))

    def _fields(self) -> Iterator[Array]:
        return (self.results.field(mode.path).values.reshape(len(self.mesh.points), -1) for mode in self.modes)

    def seen_from(self, other: "Cavity", stretched: bool) -> Array:
        """These modes, at the points and with the weights of another cavity."""
        points = other.points.copy()
        for name in other.boxes.keys() & self.boxes.keys() if stretched else ():
            (low, high), (new_low, new_high) = other.boxes[name], self.boxes[name]
            here = other.regions == name
            points[here] = new_low + (points[here] - low) * (new_high - new_low) / (high - low)
        sample = self.mesh.sampler(points)
        return np.asarray(other.roots * np.stack([np.nan_to_num(sample(values)) for values in self._fields()], axis=-1))

    def clusters(self) -> list[Array]:
        """The numbers of the modes in each degenerate set."""
        frequencies, sectors = np.array([mode.frequency for mode in self.modes]), self.sectors()
        close = np.abs(frequencies[:, None] - frequencies) < DEGENERATE[self.mesh.dimension] * np.abs(frequencies)
        count, labels = connected_components(close & (sectors[:, None] == sectors), directed=False)
        return [np.flatnonzero(labels == label) for label in range(count)]

    def sectors(self) -> Array:
        return np.array([mode.sector for mode in self.modes])


def _orthonormal(fields: Array, clusters: Sequence[Array]) -> Array:
    """Within each cluster, by Lowdin's method, which changes each column least."""
    columns = fields.reshape(-1, fields.shape[-1]).astype(complex)
    for cluster in clusters:
        left, sizes, right = np.linalg.svd(columns[:, cluster], full_matrices=False)
        columns[:, cluster] = (left * (sizes > 0)) @ right
    return columns


def _matches(old: Cavity, new: Cavity, old_fields: Array, new_fields: Array) -> list[tuple[int, int, float]]:
    """Pairs of an old and a new mode, with their overlap. Degenerate modes mix freely, so they overlap as a set."""
    old_clusters, new_clusters = old.clusters(), new.clusters()
    single = np.abs(_orthonormal(old_fields, old_clusters).conj().T @ _orthonormal(new_fields, new_clusters)) ** 2
    single *= old.sectors()[:, None] == new.sectors()
    overlaps = single.copy()
    for rows in old_clusters:
        for columns in new_clusters:
            if len(rows) + len(columns) > 2:
                block = np.ix_(rows, columns)
                overlaps[block] = single[block].sum() / min(len(rows), len(columns))
    matching = overlaps > LEAST_OVERLAP
    return [(i, j, min(1.0, float(overlaps[i, j])))
            for i, j in zip(*linear_sum_assignment(matching * (overlaps + single), maximize=True)) if matching[i, j]]


def match(old: Cavity, new: Cavity) -> list[tuple[int, int, float]]:
    if (old.mesh.dimension, old.results.axial, old.own.shape[1]) != \
            (new.mesh.dimension, new.results.axial, new.own.shape[1]):
        return []
    if np.array_equal(old.points, new.points):
        return _matches(old, new, old.own, new.own * old.roots / np.maximum(new.roots, 1e-300))
    candidates = [_matches(old, new, np.concatenate([old.own, old.seen_from(new, stretched)]),
                           np.concatenate([new.seen_from(old, stretched), new.own])) for stretched in (True, False)]
    # The better half decides, since modes that have left the band would count against the right match.
    half = (max(map(len, candidates)) + 1) // 2
    return max(candidates, key=lambda pairs: sum(sorted(overlap for _, _, overlap in pairs)[-half:]))


Track = dict[int, int]  #: for each run that it passes through, the number of its mode there


def _join(tracks: list[list[Track]], one: Track, other: Track) -> bool:
    """Makes one track of two, unless they have different modes in one run. `tracks` has that of each run and mode."""
    if one is other:
        return True
    if not one.keys().isdisjoint(other):
        return False
    shorter, longer = sorted((one, other), key=len)
    longer |= shorter
    for run, mode in shorter.items():
        tracks[run][mode] = longer
    return True


def follow(folders: Sequence[Path], neighbours: Sequence[Sequence[int]], name: str) -> dict[str, Array]:
    """The columns `track` and `overlap` for the rows of these runs' tables, or none if a run holds no fields.

    `neighbours` has, for each run, the earlier runs in which to look for its modes.
    """
    tracks: list[list[Track]] = []
    rows: list[tuple[int, int, float]] = []
    last: Cavity | None = None
    for run, (folder, earlier) in enumerate(zip(folders, neighbours)):
        with load(folder) as results:
            modes, of_rows = _modes(results, name)
            if not all(results.has_field(mode.path) for mode in modes):
                return {}
            new = Cavity(results, modes) if modes else None
            tracks.append([{run: mode} for mode in range(len(modes))])
            overlaps: dict[int, float] = {}
            for neighbour in earlier:
                if new is None or not tracks[neighbour]:
                    continue
                at_hand = last if neighbour == run - 1 else None
                with at_hand.results if at_hand else load(folders[neighbour]) as before:
                    for i, j, overlap in match(at_hand or Cavity(before, _modes(before, name)[0]), new):
                        if _join(tracks, tracks[neighbour][i], tracks[run][j]):
                            overlaps.setdefault(j, overlap)
        rows += [(run, mode, overlaps.get(mode, np.nan)) for mode in of_rows]
        last = new
    numbers: dict[int, int] = {}
    return {"track": np.array([numbers.setdefault(id(tracks[run][mode]), len(numbers) + 1) for run, mode, _ in rows],
                              dtype=int),
            "overlap": np.array([overlap for _, _, overlap in rows])}
