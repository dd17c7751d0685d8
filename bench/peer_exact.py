"""Every resonance of a disk or a ball of radius 1 in vacuum, within a band and above a Q, from Bessel functions."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from peer_problem import Problem

Complexes = NDArray[np.complex128]


def mismatch(omega: Complexes, index: complex, order: float, tm: bool) -> Complexes:
    """Vanishes at a resonance. `order` is m for the scalar field of a disk, and l + 1/2 for Mie's TE and TM fields."""
    inside = special.jv(order, index * omega)
    slope = special.jv(order - 1, index * omega) - (order - 0.5) / (index * omega) * inside
    outgoing = special.hankel1(order - 1, omega) / special.hankel1(order, omega) - (order - 0.5) / omega
    return np.asarray((1 / index if tm else index) * slope - outgoing * inside)


def roots(function: Callable[[Complexes], Complexes], problem: Problem) -> list[complex]:
    """By Newton's method, from starts that lie much closer together than the roots of one order, pi / n apart."""
    low, high = problem.band
    along = np.linspace(low, high, 2 + math.ceil(8 * problem.refractive_index.real * (high - low)))
    ends = np.concatenate([along, along * (1 - 0.5j / problem.min_q)])
    with np.errstate(all="ignore"):  # some starts lead nowhere
        for _ in range(20):
            values = function(ends)
            steps = 1e-7 * values / (function(ends + 1e-7) - values)
            ends -= steps
        ends = ends[np.abs(steps) < 1e-12]
    found: list[complex] = []
    for omega in map(complex, ends):
        if problem.holds(omega) and all(abs(omega - other) > 1e-6 for other in found):
            found.append(omega)
    return found


def resonances(problem: Problem) -> list[complex]:
    """Each as often as it is degenerate. No order above n omega is trapped."""
    orders = range(1, math.ceil(problem.refractive_index.real * problem.band[1]) + 1)
    if problem.dimension == 2:
        families = [(0.0, False, 1)] + [(order, False, 2) for order in orders]
    else:
        families = [(order + 0.5, tm, 2 * order + 1) for order in orders for tm in (False, True)]
    return [omega for order, tm, copies in families
            for omega in copies * roots(partial(mismatch, index=problem.refractive_index, order=order, tm=tm), problem)]
