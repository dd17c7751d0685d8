"""cflase-merge, on folders as an array's tasks leave them. tests/slurm merges a real array."""

import json
from collections.abc import Callable
from pathlib import Path

import pytest

from cflase.merge import main


def finish(array: Path, task: int, value: str, tables: dict[str, str], **record: object) -> None:
    folder = array / str(task)
    folder.mkdir(exist_ok=True)
    complete = {"status": "complete", "command": ["cflase", f"--pump.d0={value}"], "warnings": [],
                "stages": [{"name": "mesh"}, {"name": "salt"}]}
    (folder / "run.json").write_text(json.dumps(complete | record))
    for name, text in tables.items():
        (folder / name).write_text(text)


@pytest.fixture
def array(tmp_path: Path) -> Path:
    (tmp_path / "array.txt").write_text("key pump.d0\ncommand salt a.ini\nchecksum 0\nvalue 1\nvalue 2, 3\n")
    finish(tmp_path, 1, "1", {"salt.csv": "d0,weight_1\n1,0.10000000000000001\n"})
    finish(tmp_path, 2, "2, 3", {"salt.csv": "d0,weight_2,weight_1\n2,0.5,\n3,0.25,1e-300\n", "far_field.csv": "phi\n"},
           warnings=["The mesh is coarse."])
    return tmp_path


def test_rows_keep_their_text_their_columns_and_their_task(array: Path, capsys: pytest.CaptureFixture[str]) -> None:
    assert main([str(array)]) == 0
    assert {path.name: path.read_text() for path in (array / "merged").iterdir()} == {
        "salt.csv": 'task,pump.d0,d0,weight_1,weight_2\n1,1,1,0.10000000000000001,\n2,"2, 3",2,,0.5\n'
                    '2,"2, 3",3,1e-300,0.25\n',
        "far_field.csv": "task,pump.d0,phi\n",
        "tasks.csv": 'task,pump.d0,status,warnings\n1,1,complete,\n2,"2, 3",complete,The mesh is coarse.\n'}
    assert capsys.readouterr().err == "Task 2 (pump.d0 = 2, 3): warning: The mesh is coarse.\n"


FAULTS: dict[str, Callable[[Path], object]] = {
    "not started": lambda array: (array / "2/run.json").unlink(),
    "unfinished: its status is running": lambda array: finish(array, 2, "2, 3", {}, status="running"),
    "unfinished: its status is stopped": lambda array: finish(array, 2, "2, 3", {}, status="stopped"),
    "failed: No convergence": lambda array: finish(array, 2, "2, 3", {}, status="failed", error="No convergence"),
    "another run": lambda array: finish(array, 2, "4", {}),
    "damaged: JSONDecodeError": lambda array: (array / "2/run.json").write_text('{"status": "complete"'),
    "salt.csv is missing": lambda array: (array / "2/salt.csv").unlink(),
    "salt.csv is empty": lambda array: (array / "2/salt.csv").write_text(""),
    "salt.csv is cut short": lambda array: (array / "2/salt.csv").write_text("d0,weight_1\n2,0.1"),
    "a row of 1 cells": lambda array: (array / "2/salt.csv").write_text("d0,weight_1\n2\n"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_task_without_a_result_gives_no_row(array: Path, fault: str, capsys: pytest.CaptureFixture[str]) -> None:
    FAULTS[fault](array)
    assert main([str(array)]) == 1
    assert fault in capsys.readouterr().err
    assert not (array / "partial").exists()
    assert main([str(array), "--partial"]) == 3
    assert not (array / "merged").exists()
    assert (array / "partial/salt.csv").read_text() == "task,pump.d0,d0,weight_1\n1,1,1,0.10000000000000001\n"
    assert fault in (array / "partial/tasks.csv").read_text()


def test_an_earlier_merge_is_kept_and_named(array: Path, capsys: pytest.CaptureFixture[str]) -> None:
    assert main([str(array)]) == 0
    before = (array / "merged/salt.csv").read_text()
    with open(array / "array.txt", "a") as plan:
        plan.write("value 4\n")
    assert main([str(array)]) == 1
    assert "merged is from an earlier merge" in capsys.readouterr().err
    assert (array / "merged/salt.csv").read_text() == before


def test_another_folder_is_bad_input(array: Path) -> None:
    assert main([str(array / "1")]) == 2
