"""What the tests of cflase.Case share."""

from pathlib import Path

import numpy as np
import pytest

from conftest import MPI_ENVIRONMENT, Program

#: A slab on a mirror.
SLAB = {"geometry.layers": "slab:1", "geometry.left": "mirror", "region.slab.index": 1.5, "region.slab.pump": 1,
        "gain.center": 10, "gain.gamma_perp": 2, "gain.band": (6, 13)}


def slab_resonance(order, index=1.5, length=1.0):
    return (np.pi * (order + 0.5) - 0.5j * np.log((index + 1) / (index - 1))) / (index * length)


def frequencies(table):
    return table["omega_re"] + 1j * table["omega_im"]


@pytest.fixture(autouse=True)
def workplace(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    """An empty working folder, and the program under test."""
    monkeypatch.setenv("CFLASE", str(Program(tmp_path).path))
    for name, value in (MPI_ENVIRONMENT | {"OMPI_MCA_mpi_yield_when_idle": "0"}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)


def stand_in(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/bash\n{text}\n")
    path.chmod(0o755)
    return path
