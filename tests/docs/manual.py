"""The code blocks of the README and of docs/, and a folder in which to type them."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

from conftest import MPI_ENVIRONMENT, ROOT, Program

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```|(?<=\n\n)((?: {4}[^\n]*\n)+)", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    page: str
    language: str  #: of a fenced block. An indented one is "sh", or "formula" if it has symbols beyond ASCII
    text: str


def blocks(page: str, language: str | None = None) -> list[Block]:
    found = [Block(page, fence if fenced else "sh" if indented.isascii() else "formula",
                   textwrap.dedent(fenced or indented))
             for fence, fenced, indented in BLOCK.findall(PAGES[page].read_text(encoding="utf-8"))]
    return [block for block in found if language in (None, block.language)]


class Checkout:
    """Looks like a built checkout with the commands installed. mpirun starts two ranks at most, and sbatch runs its
    script at once."""

    def __init__(self, program: Program) -> None:
        self.folder = program.folder
        for name in ("build", "bin"):
            (self.folder / name).mkdir()
        links = {"input": ROOT / "input", "jobs": ROOT / "jobs", "postprocess": ROOT / "postprocess",
                 "build/cflase": program.path, "build/tests": ROOT / "build/tests", "bin/cflase": program.path,
                 "bin/cflase-plot": ROOT / "postprocess/cflase-plot", "bin/sbatch": Path(__file__).with_name("sbatch"),
                 "bin/cflase-merge": ROOT / "postprocess/cflase-merge"}
        for name, target in links.items():
            (self.folder / name).symlink_to(target)
        self.script("mpirun", f'exec {shlex.quote(shutil.which("mpirun"))} -n $(($2 < 2 ? $2 : 2)) "${{@:3}}"')
        self.script("squeue", "echo NONE")

    def script(self, name: str, text: str) -> None:
        path = self.folder / "bin" / name
        path.unlink(missing_ok=True)
        path.write_text(f"#!/bin/bash\n{text}\n", encoding="utf-8")
        path.chmod(0o755)

    def type(self, text: str, language: str = "sh") -> None:
        command = {"sh": ["bash", "-eo", "pipefail", "-c"], "python": [sys.executable, "-c"]}[language]
        paths = {"PATH": f"{self.folder / 'bin'}:{os.environ['PATH']}", "PYTHONPATH": "postprocess", "CFLASE": "cflase"}
        subprocess.run([*command, text], cwd=self.folder, env=os.environ | MPI_ENVIRONMENT | paths, check=True,
                       stdin=subprocess.DEVNULL, timeout=1200)
