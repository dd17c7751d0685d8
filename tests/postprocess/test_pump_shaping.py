"""The example that shapes the random laser's pump, against the plain random laser with that pump as a formula."""

import pytest

import cflase
from conftest import INPUT
from driving import workplace  # noqa: F401
from test_python_examples import example


@pytest.mark.long
def test_the_shaped_pump_makes_the_third_mode_lase_first():
    found = example("pump_shaping")
    frequencies, thresholds = found["even"]
    formula = " + ".join(f"{value} * (abs(x - {k % 4 / 2 - 0.75}) < 0.25) * (abs(y - {k // 4 / 2 - 0.75}) < 0.25)"
                         for k, value in enumerate(found["pump"]))
    plain = cflase.Case(INPUT / "random_laser.ini", {"thresholds.count": 3})
    even = plain.run("thresholds").table("thresholds")
    assert thresholds[:3] == pytest.approx(even["d0"], rel=0.01)
    # The steps of the formula cross the cells, which costs about a per cent.
    shaped = plain.run("thresholds", {"region.host.pump": formula}).table("thresholds")
    assert abs(frequencies - shaped["frequency"][0]).argmin() == 2 and found["mode"] == 0
    assert shaped["d0"] == pytest.approx(found["d0"][:3], rel=0.02)
    assert found["d0"][1] >= 1.1 * found["d0"][0]
