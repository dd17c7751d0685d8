"""The resonances that both sides of the comparison with DOLFINx must find."""

import configparser
from pathlib import Path
from typing import NamedTuple


class Problem(NamedTuple):
    """A disk with a scalar field, or a ball with a vector field, of radius 1 in vacuum."""

    dimension: int
    refractive_index: complex
    band: tuple[float, float]
    min_q: float

    def holds(self, omega: complex) -> bool:
        return self.band[0] <= omega.real <= self.band[1] and 2 * self.min_q * abs(omega.imag) <= omega.real


def read_problem(case: Path) -> Problem:
    keys = configparser.ConfigParser()
    keys.read_string(case.read_text(encoding="utf-8"))
    low, high = map(float, keys["gain"]["band"].split())
    return Problem(int(keys["geometry"]["dimension"]), complex(keys["region.cavity"]["index"].replace("i", "j")),
                   (low, high), float(keys["thresholds"]["min_q"]))
