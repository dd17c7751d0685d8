"""A real SLURM of one node with two cores, in namespaces that nothing outside can reach."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

from conftest import MPI_ENVIRONMENT

IS_ROOT = os.geteuid() == 0


class Cluster:
    def __init__(self, folder: Path, daemons: subprocess.Popen[bytes]) -> None:
        self.folder = folder
        self.daemons = daemons

    def log(self) -> str:
        return (self.folder / "daemons.log").read_text(errors="replace")

    def call(self, *words: str | Path, cwd: Path | None = None, status: int | None = 0, **variables: str) -> str:
        """Runs a command on the node, and returns its output. Of the caller's own SLURM it sees nothing."""
        outside = {name: value for name, value in os.environ.items()
                   if not name.startswith(("SLURM", "SBATCH", "SQUEUE", "CFLASE_"))}
        inside = {"SLURM_CONF": str(self.folder / "slurm.conf"), "TMPDIR": str(self.folder),
                  "OMPI_MCA_oob_tcp_if_include": "lo", "OMPI_MCA_btl": "self,vader"}
        environment = outside | MPI_ENVIRONMENT | inside | variables
        user = [] if IS_ROOT else ["--user", "--preserve-credentials"]
        result = subprocess.run(["nsenter", f"--target={self.daemons.pid}", "--net", "--uts", *user, *words], cwd=cwd,
                                env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=200)
        assert status in (None, result.returncode), result.stdout + result.stderr
        return result.stdout

    def wait_until(self, condition: Callable[[], object], seconds: float = 900) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if self.daemons.poll() is not None or time.monotonic() > deadline:
                pytest.fail(f"SLURM has ended, or the wait was over {seconds} s:\n{self.log()}")
            time.sleep(0.5)

    def drain(self) -> None:
        """Waits until no job is left."""
        self.wait_until(lambda: not self.call("squeue", "--noheader"))

    def job(self, number: str) -> dict[str, str]:
        """Such as JobState, ExitCode and Restarts."""
        words = self.call("scontrol", "--oneliner", "show", "job", number).split()
        return {name: value for name, _, value in (word.partition("=") for word in words)}


@contextmanager
def running_cluster() -> Iterator[Cluster]:
    # munge wants a socket that every user can reach, which pytest's own folders are not.
    with tempfile.TemporaryDirectory(prefix="cflase-slurm-", dir="/tmp") as name:
        folder = Path(name)
        folder.chmod(0o755)
        user = [] if IS_ROOT else ["--map-current-user", "--keep-caps"]
        namespaces = ["unshare", *user, "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]
        with open(folder / "daemons.log", "wb") as log, \
                subprocess.Popen([*namespaces, str(Path(__file__).with_name("daemons")), name], stdin=subprocess.PIPE,
                                 stdout=log, stderr=log) as daemons:
            cluster = Cluster(folder, daemons)
            cluster.wait_until((folder / "started").exists, 120)
            cluster.wait_until(lambda: cluster.call("sinfo", "--noheader", "--format=%t", status=None) == "idle\n", 120)
            yield cluster
