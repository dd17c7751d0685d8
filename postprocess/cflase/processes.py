"""Runs of the program as child processes, none of which outlives the call that started it."""

import ctypes
import errno
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from .program import RunError

POLL_SECONDS = 0.02
PR_SET_PDEATHSIG = 1
_prctl = getattr(ctypes.CDLL(None), "prctl", None) if sys.platform == "linux" else None


def _stop_with_parent() -> None:
    """If Python is killed, as a notebook's kernel is on a restart, the run writes a checkpoint and ends."""
    if _prctl is not None:
        _prctl(PR_SET_PDEATHSIG, int(signal.SIGUSR1))


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    noted = []
    signal.signal(signal.SIGINT, lambda number, frame: noted.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if noted:
        raise KeyboardInterrupt


class Process:
    """One run. It prints to files, so it never waits for a reader, and `show` gets each line of its output."""

    def __init__(self, words: Sequence[str], show: Callable[[str], None], log: Path | None = None) -> None:
        self.words = words
        self.show = show
        self.log = log
        self.error: RunError | None = None  #: once it has ended
        self._files = ExitStack()
        self._child: subprocess.Popen[bytes] | None = None

    def start(self, environment: dict[str, str]) -> None:
        self._output: IO[bytes] = self._files.enter_context(
            open(self.log, "a+b", buffering=0) if self.log else tempfile.TemporaryFile(buffering=0))
        self._errors = self._files.enter_context(tempfile.TemporaryFile())
        self._shown = self._output.tell()
        try:
            # In a session of its own, the terminal's Ctrl-C does not kill it before its checkpoint.
            self._child = subprocess.Popen(self.words, stdin=subprocess.DEVNULL, stdout=self._output,
                                           stderr=self._errors, env=environment, start_new_session=True,
                                           preexec_fn=_stop_with_parent)
        except OSError as error:
            advice = " Put the longest values into a case file." if error.errno == errno.E2BIG else ""
            raise RunError(f"Cannot start {self.words[0]}: {error.strerror}.{advice}") from None

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def relay(self) -> None:
        file = self._output.fileno()
        fresh = os.pread(file, max(0, os.fstat(file).st_size - self._shown), self._shown)
        whole = fresh[:fresh.rfind(b"\n") + 1]
        self._shown += len(whole)
        for line in whole.decode(errors="replace").splitlines():
            self.show(line)

    def send(self, number: int) -> None:
        if self._child is not None:
            self._child.send_signal(number)

    def wait(self, deadline: float) -> None:
        if self._child is not None:
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(max(0, deadline - time.monotonic()))

    def close(self) -> None:
        with self._files:
            if self._child is None:
                return
            child, self._child = self._child, None
            status = child.wait()
            self._errors.seek(0)
            errors = self._errors.read()
            if self.log:
                self._output.write(errors)
            if status != 0:
                self.error = _failure(status, errors.decode(errors="replace"))
            elif not self.log:
                sys.stderr.write(errors.decode(errors="replace"))


def _failure(status: int, errors: str) -> RunError:
    """The program's message, without what mpirun adds to it."""
    if found := re.search(r"^cflase: (.*?)\n(?=^-{10}|^srun: |^cflase: |\Z)", errors, re.MULTILINE | re.DOTALL):
        return RunError(found[1].strip(), status if status in (2, 3) else 1)
    cause = f"on signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"with status {status}"
    advice = " If the memory ran out, choose a coarser mesh, or fewer runs at once." if status in (-9, 137) else ""
    return RunError(f"The run ended {cause}.{advice}\n{errors[-2000:]}".strip())


def _stop(processes: Sequence[Process]) -> None:
    """Waits for the checkpoints, unless it is interrupted."""
    try:
        if any(process.running for process in processes):
            print("Stopping with a checkpoint, once this step is done. Interrupt again to stop at once.",
                  file=sys.stderr, flush=True)
        # mpirun drops a signal that comes before its ranks have started.
        while any(process.running for process in processes):
            _signal(processes, signal.SIGUSR1, patience=2)
    finally:
        with _interrupts_deferred():
            # On SIGTERM mpirun kills its ranks, wherever they are.
            _signal(processes, signal.SIGTERM, patience=3)
            _signal(processes, signal.SIGKILL, patience=0)
            for process in processes:
                process.close()


def _signal(processes: Sequence[Process], number: int, patience: float) -> None:
    deadline = time.monotonic() + patience
    for process in processes:
        process.send(number)
    for process in processes:
        process.wait(deadline)


def run_all(processes: Sequence[Process], workers: int = 1, ended: Callable[[Process], None] | None = None) -> None:
    """Runs `workers` of them at a time. One that fails gets its `error`, and the others go on."""
    # Each mpirun would bind its ranks to the same first cores.
    unbound = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}
    environment = {**(unbound if workers > 1 else {}), **os.environ}
    waiting = deque(processes)
    active: list[Process] = []
    try:
        while waiting or active:
            while waiting and len(active) < workers:
                with _interrupts_deferred():
                    active.append(waiting.popleft())
                    active[-1].start(environment)
            time.sleep(POLL_SECONDS)
            for process in list(active):
                running = process.running
                process.relay()
                if not running:
                    process.close()
                    active.remove(process)
                    if ended:
                        ended(process)
    finally:
        _stop(active)
