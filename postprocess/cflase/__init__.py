"""Runs the laser solver cflase, and reads and draws its results. Start with `Case` or `load`."""

from . import shapes
from .case import Case
from .mesh import Field, Mesh, Sampler
from .program import Key, RunError, keys
from .results import Group, Results, ResultsError, load
from .sweep import Sweep
from .symmetry import BlochWave, Revolved, Symmetry
from .table import Table

__all__ = ["BlochWave", "Case", "Field", "Group", "Key", "Mesh", "Results", "ResultsError", "Revolved", "RunError",
           "Sampler", "Sweep", "Symmetry", "Table", "keys", "load", "shapes"]
