"""The runs of a sweep, and their merged tables."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, overload

from .merge import SEPARATOR, Task, write_table
from .plan import Plan
from .results import Results, ResultsError, load
from .table import Table
from .tracks import GROUPS, follow


class Sweep(Sequence[Results]):
    """What Case.sweep returns: the Results of each point, in the order of `points`."""

    def __init__(self, plan: Plan) -> None:
        self.folder: Path = plan.folder
        self.points: list[dict[str, Any]] = plan.grid.points  #: the values of the swept keys, as they were given
        self._plan = plan
        self._tables: dict[str, Table] = {}

    def __repr__(self) -> str:
        return f"Sweep({len(self)} points of {', '.join(self._plan.grid.columns)} in {self.folder})"

    def __len__(self) -> int:
        return len(self.points)

    @overload
    def __getitem__(self, index: int) -> Results: ...

    @overload
    def __getitem__(self, index: slice) -> list[Results]: ...

    def __getitem__(self, index: int | slice) -> Results | list[Results]:
        if isinstance(index, slice):
            return [self[point] for point in range(len(self))[index]]
        return load(self._task(range(len(self))[index]).folder)

    @property
    def complete(self) -> bool:
        """Whether every point is done. Only a sweep that went to SLURM can be returned before that."""
        return not any(self._plan.task(point).problem for point in range(len(self)))

    def _task(self, point: int) -> Task:
        task = self._plan.task(point)
        if task.problem:
            raise ResultsError(f"The point {self._plan.describe(point)} has no result in {task.folder}: "
                               f"{task.problem}. Wait for its job, or call sweep again once that has ended.")
        return task

    def table(self, name: str) -> Table:
        """The rows of a table such as "thresholds" from all points, after the columns `point` and the swept keys.

        "modes", "resonances", "thresholds" and "salt" also get `track`, a number that a mode keeps from point to point,
        and `overlap`, that of its field with the one that it continues. They need output.fields, which is on by
        default. pandas.DataFrame(table.columns) takes the table.
        """
        if name not in self._tables:
            tasks = [replace(self._task(point), number=point, value=label)
                     for point, label in enumerate(self._plan.labels)]
            names = sorted({Path(file).stem for task in tasks for file in task.headers})
            if name not in names:
                raise ResultsError(f"The sweep has no table {name!r}, only: {', '.join(names) or 'none'}")
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch, f"{name}.csv")
                write_table(path, SEPARATOR.join(self._plan.grid.columns), tasks)
                columns = Table.read(path).columns
            tracks = follow([task.folder for task in tasks], self._plan.grid.neighbours, name) if name in GROUPS else {}
            self._tables[name] = Table({"point": columns.pop("task").astype(int), **columns, **tracks})
        return self._tables[name]
