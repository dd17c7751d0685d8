"""Small runs that the tests of the Python package share. Each is made once, and a test gets its own copy."""

import shutil
from functools import cache
from pathlib import Path

from conftest import Program

#: A slab of index 1.5 on a mirror, through every stage.
SLAB = """
[geometry]
layers = slab:1
left = mirror
[region.slab]
index = 1.5
pump = 1
[gain]
center = 10
gamma_perp = 2
gamma_par = 0.5
band = 8 12.5
[thresholds]
count = 2
[basis]
count = 3
[pump]
d0 = 0.1 0.4 0.7
[salt]
starts = 10
[evolve]
duration = 300
window = 100
sweep = up-down
[run]
stages = modes thresholds salt evolve stability
"""

#: A disk of index 2 and radius 1 um.
DISK = """
[geometry]
dimension = 2
shells = disk:1 um
[region.disk]
index = 2
pump = 1
[gain]
center = 2.5 1/um
gamma_perp = 0.3 1/um
gamma_par = 0.1 1/um
[basis]
count = 3
[pump]
beta = 1.5
[evolve]
duration = 300 um/c
estimates = false
[run]
stages = modes evolve
"""

#: The lowest magnetic dipoles of a ball, on a coarse mesh.
BALL = """
[geometry]
dimension = 3
shells = ball:1
[region.ball]
index = 3
pump = 1
[model]
field = vector
[mesh]
order = 3
per_wavelength = 2
[gain]
center = 1
gamma_perp = 0.1
gamma_par = 0.1
[basis]
count = 3
[pump]
beta = 1.5
[evolve]
duration = 300
estimates = false
[run]
stages = modes evolve
"""


@cache
def _original(root: Path, case: str, options: tuple[str, ...], ranks: int) -> Path:
    program = Program(root / f"shared{_original.cache_info().misses}")
    return program.run("run", program.write("case.ini", case), *options, ranks=ranks).folder


def copy_of_run(tmp_path: Path, case: str, *options: str, ranks: int = 1) -> Path:
    return Path(shutil.copytree(_original(tmp_path.parent, case, options, ranks), tmp_path / "a run"))
