"""Tables of a case in lab units gain columns in nm, GHz and ps."""

import numpy as np
import pytest
from conftest import Program
from scipy.constants import c

CASE = """
[geometry]
layers = slab:{length}
left = mirror
[region.slab]
index = 1.5
pump = 1
[gain]
center = {center}
gamma_perp = {gamma_perp}
gamma_par = {gamma_par}
[basis]
count = 2
[pump]
beta = 1.1 3
[thresholds]
count = 2
[evolve]
estimates = no
[run]
stages = thresholds salt evolve stability
"""
ADDED = {
    "modes.csv": "wavelength_nm frequency_ghz linewidth_ghz lifetime_ps drift_ghz",
    "resonances.csv": "wavelength_nm frequency_ghz linewidth_ghz lifetime_ps",
    "trace.csv": "time_ps",
    "relaxation.csv": "frequency_ghz damping_per_ps",
    "stability.csv": "wavelength_nm frequency_ghz growth_per_ps beat_ghz",
    "bifurcations.csv": "wavelength_nm frequency_ghz beat_ghz",
}


def test_lab_columns_follow_the_plain_ones(cflase: Program) -> None:
    values = {"length": "10 um", "center": "4 1/um", "gamma_perp": "0.1 1/um", "gamma_par": "0.001 1/um"}
    lab = cflase.run("run", cflase.write("lab.ini", CASE.format(**values)))
    bare = {key: value.split()[0] for key, value in values.items()}
    plain = cflase.run("run", cflase.write("plain.ini", CASE.format(**bare)))
    for table in plain.folder.glob("*.csv"):
        old, new = table.read_text().splitlines(), (lab.folder / table.name).read_text().splitlines()
        assert new[0] == ",".join([old[0], *ADDED.get(table.name, "wavelength_nm frequency_ghz").split()])
        assert len(new) == len(old) and all(row.startswith(start + ",") for row, start in zip(new, old))

    # A slab on a mirror has n L = (m + 1/2) lambda / 2, and keeps r^2 = 0.04 of its energy in each round trip.
    orders = 2 * 1.5 * 10e-6 / (lab.numbers("resonances.csv", "wavelength_nm") * 1e-9) - 0.5
    assert len(orders) > 0 and orders == pytest.approx(np.round(orders), abs=1e-6)
    lifetime = 2 * 1.5 * 10e-6 / c / -np.log(0.04)
    assert lab.numbers("resonances.csv", "lifetime_ps") == pytest.approx(lifetime * 1e12, rel=1e-6)
    assert lab.numbers("resonances.csv", "linewidth_ghz") == pytest.approx(1e-9 / (2 * np.pi * lifetime), rel=1e-6)
    assert lab.numbers("salt.csv", "wavelength_nm") * lab.numbers("salt.csv", "frequency_ghz") == pytest.approx(c)
    for table, column, source, factor in [("trace.csv", "time_ps", "time", 1e6 / c),
                                          ("stability.csv", "growth_per_ps", "growth", c / 1e6),
                                          ("stability.csv", "beat_ghz", "beat", c / 1e3 / (2 * np.pi))]:
        assert lab.numbers(table, column) == pytest.approx(factor * lab.numbers(table, source))
    assert {row["wavelength_nm"] for row in lab.table("far_field.csv") if row["line"] == "total"} == {None}
