#!/usr/bin/env python3
"""cflase-merge: joins the tables of an array's tasks. This file runs alone, with nothing but the standard library."""

from __future__ import annotations

import argparse
import csv
import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

#: Stages in run.json that write a table of their own name.
STAGES_WITH_TABLES = {"modes", "thresholds", "salt", "evolve", "stability", "response"}
INDEX = "tasks.csv"
#: An array over several keys has this between them, and between the values of each task.
SEPARATOR = "\t"


class NoArray(Exception):
    """The folder is not one that jobs/array made."""


class NoResult(Exception):
    """A task has no result, for the reason given."""


@dataclass(frozen=True)
class Task:
    number: int
    value: str
    folder: Path
    headers: dict[str, list[str]]  #: of each table, by its file's name
    warnings: list[str]
    problem: str  #: empty if the task is complete


def read_plan(folder: Path) -> tuple[str, list[str]]:
    """The array's key and values."""
    path = folder / "array.txt"
    if not path.is_file():
        raise NoArray(f"{folder} has no array.txt. Give the folder of an array that jobs/array submitted.")
    entries = [line.partition(" ") for line in path.read_text(encoding="utf-8", errors="replace").split("\n")]
    keys, values = ([text for name, _, text in entries if name == wanted] for wanted in ("key", "value"))
    if len(keys) != 1 or not values:
        raise NoArray(f"{path} must have one key and its values. Restore it.")
    return keys[0], values


def rows_of(path: Path) -> Iterator[list[str]]:
    """The header and then the rows, as text, so that no digit changes."""
    def whole_lines() -> Iterator[str]:
        with open(path, newline="", encoding="utf-8") as file:
            for line in file:
                if not line.endswith("\n"):
                    raise NoResult(f"damaged: {path.name} is cut short")
                yield line

    width = None
    for row in csv.reader(whole_lines()):
        width = width or len(row)
        if len(row) != width:
            raise NoResult(f"damaged: {path.name} has a row of {len(row)} cells under a header of {width}")
        yield row
    if not width:
        raise NoResult(f"damaged: {path.name} is empty")


def checked_header(path: Path) -> list[str]:
    rows = rows_of(path)
    header = next(rows)
    for _ in rows:
        pass
    return header


def read_result(folder: Path, *overrides: str) -> tuple[dict[str, list[str]], list[str]]:
    """The headers and the warnings of a complete run that had these overrides."""
    if not (folder / "run.json").is_file():
        raise NoResult(f"not started, or refused: see {folder.name}.log")
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        if record["status"] == "failed":
            raise NoResult(f"failed: {record.get('error')}")
        if record["status"] != "complete":
            raise NoResult(f"unfinished: its status is {record['status']}")
        for override in overrides:
            if override not in record["command"]:
                raise NoResult(f"another run: its command has no {override}")
        headers = {path.name: checked_header(path) for path in sorted(folder.glob("*.csv"))}
        finished = (stage["name"] for stage in record["stages"] if stage.get("status") != "failed")
        for name in STAGES_WITH_TABLES.intersection(finished):
            if f"{name}.csv" not in headers:
                raise NoResult(f"damaged: {name}.csv is missing")
        return headers, [str(warning) for warning in record["warnings"]]
    except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
        raise NoResult(f"damaged: {error!r}") from error


def settings(key: str, value: str) -> dict[str, str]:
    """Each key of a task, with its value."""
    return dict(zip(key.split(SEPARATOR), value.split(SEPARATOR)))


def describe(key: str, value: str) -> str:
    return ", ".join(f"{name} = {text}" for name, text in settings(key, value).items())


def read_task(array: Path, number: int, key: str, value: str) -> Task:
    folder = array / str(number)
    overrides = (f"--{name}={text}" for name, text in settings(key, value).items())
    try:
        return Task(number, value, folder, *read_result(folder, *overrides), "")
    except NoResult as problem:
        return Task(number, value, folder, {}, [], str(problem))


def write_table(path: Path, key: str, tasks: Sequence[Task]) -> None:
    """A column that a task lacks, such as the weight of a state beyond its basis, is empty in its rows."""
    tasks = [task for task in tasks if path.name in task.headers]
    columns = dict.fromkeys(column for task in tasks for column in task.headers[path.name])
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, ["task", *key.split(SEPARATOR), *columns], lineterminator="\n")
        writer.writeheader()
        for task in tasks:
            rows = rows_of(task.folder / path.name)
            header = next(rows)
            given = settings(key, task.value)
            writer.writerows({"task": task.number, **given, **dict(zip(header, row))} for row in rows)


def write_tables(target: Path, key: str, tasks: Sequence[Task]) -> list[str]:
    """No table of an earlier merge is replaced until all the new ones are whole. Returns their names."""
    names = sorted({name for task in tasks for name in task.headers})
    with tempfile.TemporaryDirectory(prefix=".merge", dir=target.parent) as scratch:
        draft = Path(scratch)
        for name in names:
            write_table(draft / name, key, tasks)
        with open(draft / INDEX, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["task", *key.split(SEPARATOR), "status", "warnings"])
            writer.writerows([task.number, *task.value.split(SEPARATOR), task.problem or "complete",
                              " ".join(task.warnings)] for task in tasks)
        target.mkdir(exist_ok=True)
        for name in [*names, INDEX]:
            (draft / name).replace(target / name)
    return names


def merge(folder: Path, partial: bool) -> int:
    key, values = read_plan(folder)
    tasks = [read_task(folder, number, key, value) for number, value in enumerate(values, start=1)]
    for task in tasks:
        for note in [task.problem] if task.problem else [f"warning: {warning}" for warning in task.warnings]:
            print(f"Task {task.number} ({describe(key, task.value)}): {note}", file=sys.stderr)
    complete = sum(not task.problem for task in tasks)
    if complete < len(tasks) and not partial:
        earlier = f" {folder / 'merged'} is from an earlier merge." if (folder / "merged").exists() else ""
        print(f"cflase-merge: Only {complete} of {len(tasks)} tasks are complete, so nothing is written.{earlier} "
              "Wait for the others or submit the array again, or pass --partial.", file=sys.stderr)
        return 1
    target = folder / ("merged" if complete == len(tasks) else "partial")
    names = write_tables(target, key, tasks)
    print(f"Merged {complete} of {len(tasks)} tasks into {target}: {', '.join([*names, INDEX])}")
    return 0 if complete == len(tasks) else 3


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 when all tasks are merged, 3 when --partial left some out, 2 for bad input, and otherwise 1."""
    parser = argparse.ArgumentParser(prog="cflase-merge", description="Joins the tables of an array's tasks into "
                                     "DIR/merged, once every task is complete.")
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder that jobs/array was given")
    parser.add_argument("--partial", action="store_true",
                        help="if some tasks are not complete, join the others into DIR/partial and exit with 3")
    options = parser.parse_args(arguments)
    try:
        return merge(options.folder, options.partial)
    except (NoArray, NoResult, OSError) as error:
        print(f"cflase-merge: {error}", file=sys.stderr)
        return 2 if isinstance(error, NoArray) else 1


if __name__ == "__main__":
    sys.exit(main())
