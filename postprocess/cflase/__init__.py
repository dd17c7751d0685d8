"""Reads and draws the results of the laser solver cflase. Start with `load`."""

from .mesh import Field, Mesh, Sampler
from .results import Group, Results, ResultsError, load
from .table import Table

__all__ = ["Field", "Group", "Mesh", "Results", "ResultsError", "Sampler", "Table", "load"]
