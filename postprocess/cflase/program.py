"""Where the program cflase and its job scripts are, and the keys that it declares."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

#: The checkout, or share/cflase of an installation.
HOME = Path(__file__).resolve().parents[2]


class RunError(Exception):
    """The program could not start, refused its input, failed or stopped early. The text is its own message."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status  #: as the program's exit status: 1 for a failure, 2 for bad input, 3 for a stop


@dataclass(frozen=True)
class Key:
    default: str  #: or "required"
    meaning: str


def find_program() -> Path:
    """The one that CFLASE names, or else the one beside this package, or else the one on PATH."""
    if named := os.environ.get("CFLASE"):
        if not (found := shutil.which(named)):
            raise RunError(f"CFLASE is {named}, which is no program. Set it to the path of cflase, or unset it.")
        return Path(found).absolute()
    beside = [HOME / "build", HOME.parent.parent / "bin", Path(sys.executable).parent]
    if not (found := shutil.which("cflase", path=os.pathsep.join([*map(str, beside), *os.get_exec_path()]))):
        raise RunError("The program cflase is neither beside this package nor on PATH. Install it, or set the "
                       "environment variable CFLASE to its path.")
    return Path(found).absolute()


def find_job_script(name: str) -> Path:
    """A package that pip installed has none of its own, and takes the program's."""
    prefix = find_program().resolve().parent.parent
    for folder in (HOME / "jobs", prefix / "share/cflase/jobs", prefix / "jobs"):
        if (folder / "run.sbatch").is_file():
            return folder / name
    raise RunError(f"The job scripts are not in {prefix / 'share/cflase/jobs'}. Install them with cmake --install.")


def program_on(ranks: int) -> list[str]:
    """The words that start the program."""
    if ranks == 1:
        return [str(find_program())]
    launcher = shlex.split(os.environ.get("CFLASE_LAUNCHER", "")) or ["mpirun"]
    if not shutil.which(launcher[0]):
        raise RunError(f"{ranks} ranks need {launcher[0]}, which is not on PATH. Load your MPI, or set the "
                       "environment variable CFLASE_LAUNCHER to another launcher.")
    return [*launcher, "-n", str(ranks), str(find_program())]


def keys() -> dict[str, Key]:
    """Every key of a case by its name, as `cflase keys` lists them. NAME stands for a region's name."""
    answer = subprocess.run([find_program(), "keys", "--markdown"], stdin=subprocess.DEVNULL, capture_output=True,
                            encoding="utf-8", errors="replace")
    if answer.returncode != 0:
        raise RunError(f"{answer.args[0]} keys failed: {answer.stderr.strip()}")
    rows = re.findall(r"^\| `(.+?)` \| `?(.+?)`? \| (.*) \|$", answer.stdout, re.MULTILINE)
    return {name: Key(default, meaning) for name, default, meaning in rows}
