"""A CSV table, by columns."""

import csv
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def _column(cells: list[str]) -> Array:
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)


class Table:
    """`table["d0"]` is a column: of floats, with NaN for an empty cell, or else of text. `len` counts the rows."""

    def __init__(self, columns: dict[str, Array]) -> None:
        self.columns = columns

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "Table":
        """Leaves out a last row that is still being written."""
        text = Path(path).read_text(encoding="utf-8")
        header, *rows = list(csv.reader(text[:text.rfind("\n") + 1].splitlines())) or [[]]
        for number, row in enumerate(rows, start=2):
            if len(row) != len(header):
                raise ValueError(f"line {number} has {len(row)} cells, and the header {len(header)}")
        return cls({name: _column([row[i] for row in rows]) for i, name in enumerate(header)})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise KeyError(f"There is no column {name}, only {', '.join(self.columns) or 'an empty table'}")
        return self.columns[name]

    def __repr__(self) -> str:
        return f"Table({len(self)} rows of {', '.join(self.columns)})"

    def rows(self, chosen: Array) -> "Table":
        """The rows that a mask or an array of indices picks."""
        return Table({name: column[chosen] for name, column in self.columns.items()})

    def where(self, **values: float | str) -> "Table":
        """The rows with these values, as in `where(mode=1)`."""
        chosen = np.ones(len(self), dtype=bool)
        for name, value in values.items():
            chosen &= np.array([cell == value for cell in self[name].tolist()], dtype=bool)
        return self.rows(chosen)

    def split(self, name: str) -> Iterator["Table"]:
        """A table for each value of a column, in rising order."""
        return (self.rows(self[name] == value) for value in np.unique(self[name]))
