"""Polynomials on the reference simplex, through their values on its lattice."""

from itertools import product

import numpy as np

from .table import Array


class Lattice:
    """The points (i, j, k) / order with i + j + k <= order, with i running fastest."""

    def __init__(self, dimension: int, order: int) -> None:
        self.order = order
        steps = np.array([index[::-1] for index in product(range(order + 1), repeat=dimension) if sum(index) <= order])
        self.points: Array = steps / order
        self._barycentric_steps = np.column_stack([order - steps.sum(axis=1), steps])
        #: Which points are the origin and the end of each axis.
        self.corners: Array = self._barycentric_steps.argmax(axis=0)

    def weights(self, reference: Array) -> Array:
        """The Lagrange polynomial of each lattice point (column) at each reference point (row).

        That of the steps (a_0 ... a_d) is the product over the corners v, and over m < a_v, of
        (order lambda_v - m) / (m + 1), where lambda are the barycentric coordinates.
        """
        scaled = self.order * barycentric(reference).T
        factors = np.ones((self.order + 1, *scaled.shape))
        for m in range(self.order):
            factors[m + 1] = factors[m] * (scaled - m) / (m + 1)
        weights: Array = factors[self._barycentric_steps[:, 0], 0]
        for corner in range(1, len(scaled)):
            weights *= factors[self._barycentric_steps[:, corner], corner]
        return weights.T


def barycentric(reference: Array) -> Array:
    return np.column_stack([1 - reference.sum(axis=1), reference])
