"""The folder of an array, as jobs/array leaves it: a run for each value of its keys."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from .merge import SEPARATOR, NoArray, Task, read_plan, read_task
from .results import Results, ResultsError, load


def array_holding(folder: Path) -> Path | None:
    """The array that this folder is, or whose merged tables it has."""
    if folder.name in ("merged", "partial") and folder.is_dir() and not (folder / "run.json").exists():
        folder = folder.parent
    return folder if (folder / "array.txt").is_file() else None


class TaskArray:
    def __init__(self, folder: Path) -> None:
        try:
            key, values = read_plan(folder)
        except NoArray as error:
            raise ResultsError(str(error)) from error
        self.folder = folder
        self.key = key.replace(SEPARATOR, ", ")
        self.tasks = [replace(read_task(folder, number, key, value), value=value.replace(SEPARATOR, ", "))
                      for number, value in enumerate(values, start=1)]

    @property
    def is_over_pumps(self) -> bool:
        return self.key.lower() in ("pump.beta", "pump.d0", "pump.current")

    @property
    def status_note(self) -> str:
        """Empty if every task is complete."""
        if not (missing := sum(bool(task.problem) for task in self.tasks)):
            return ""
        return f"This array is unfinished: {missing} of its {len(self.tasks)} tasks are left out."

    def complete_runs(self) -> Iterator[tuple[Task, Results]]:
        """Each is closed before the next, as an array may have more tasks than a process has open files."""
        for task in self.tasks:
            if not task.problem:
                with load(task.folder) as results:
                    yield task, results
