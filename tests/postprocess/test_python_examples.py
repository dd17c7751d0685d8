"""The scripts of input/python, against Bessel functions and the textbook's laser diode."""

import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from scipy.constants import c, e, h
from scipy.optimize import newton
from scipy.special import h1vp, hankel1, jv, jvp, yv, yvp

from conftest import INPUT
from driving import frequencies, workplace  # noqa: F401


def example(name):
    matplotlib.use("Agg")
    variables = runpy.run_path(str(INPUT / "python" / f"{name}.py"))
    variables["plt"].close("all")
    assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")
    return variables


def ring_mismatch(k, m, radius):
    n = 2.5 + 1j * 10e-4 / (2 * 2 * np.pi / 1.55)
    rows = [[n * slope(m, n * k * r) * air(m, k * r) - wave(m, n * k * r) * air_slope(m, k * r)
             for wave, slope in ((jv, jvp), (yv, yvp))]
            for r, air, air_slope in ((radius - 0.3, jv, jvp), (radius, hankel1, h1vp))]
    return np.linalg.det(rows)


@pytest.mark.long
def test_each_track_of_the_ring_is_one_azimuthal_order():
    orders = []
    for track in example("ring_radius")["study"].table("resonances").split("track"):
        points = list(zip(frequencies(track), track["geometry.parameters.radius"]))
        orders.append(min(range(4, 12), key=lambda m: abs(ring_mismatch(points[0][0], m, points[0][1]))))
        for k, radius in points:
            assert newton(ring_mismatch, k, x1=k + 1e-3, args=(orders[-1], radius)) == pytest.approx(k, rel=1e-5)
    assert len(set(orders)) >= 2 and all(orders.count(m) == 2 for m in orders)


def test_the_diode_has_the_textbooks_threshold_and_slope():
    """In cm and s. The textbook neglects the phase of the gain, and the interference at the facet."""
    found = example("light_current")
    wavelength = 4 * 3.4 * 5e-4 / 69
    mirror_loss = np.log(4.4 / 2.4) / 5e-4
    line_shape = 1 / (1 + (2 * np.pi * c * 100 * (1 / wavelength - 1 / 985e-7) / 30e12) ** 2)
    density = 2.9e18 * np.exp((mirror_loss + 20) / (0.6 * 3000 * line_shape)) - 1.1e18
    assert found["threshold"] == pytest.approx(1e3 * e * 20e-12 * (1e8 * density + 1e-10 * density**2) / 0.8, rel=0.03)
    assert found["slope"] == pytest.approx(0.8 * h * c * 100 / (wavelength * e) * mirror_loss / (mirror_loss + 20),
                                           rel=0.05)
    assert list(found["powers"] > 0) == list(found["currents"] > found["threshold"])
