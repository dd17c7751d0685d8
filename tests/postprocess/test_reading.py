"""cflase.load, and sampling, against closed forms."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import jv

from cflase import Field, Mesh, ResultsError, Table, load
from cflase.lattice import Lattice
from shared_runs import DISK, SLAB, copy_of_run


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_a_curved_cell_gives_back_a_polynomial_of_its_order(dimension: int, order: int) -> None:
    random = np.random.default_rng(10 * dimension + order)
    slope = random.normal(size=dimension) + 1j * random.normal(size=dimension)

    def place(reference: np.ndarray) -> np.ndarray:
        return 5 + 3 * reference + 0.5 * np.roll(reference, 1, axis=1) ** min(order, 2)

    lattice = Lattice(dimension, order).points
    field = Field(Mesh(place(lattice), dimension, order, np.zeros(1, int), ["cell"]), (1 + lattice @ slope) ** order)
    inside = random.dirichlet(np.ones(dimension + 1), 200)[:, 1:]
    np.testing.assert_allclose(field.at(place(inside)), (1 + inside @ slope) ** order, rtol=1e-9, atol=1e-10)
    assert np.isnan(field.at(place(inside + 1.01))).all()
    assert np.isnan(field.at(place(np.full((1, dimension), -0.01)))).all()


def test_a_state_of_the_slab_is_a_sine(tmp_path: Path) -> None:
    with load(copy_of_run(tmp_path, SLAB)) as results:
        x = np.linspace(0, 1, 1001)
        wavenumber = 1.5 * results["states/frequency"][1]
        exact = np.sin(wavenumber * x) / np.sqrt(2.25 * (0.5 - np.sin(2 * wavenumber) / (4 * wavenumber)))
        field = results.field("states/field/2")
        sign = np.sign((field.at(1.0) / exact[-1]).real)
        np.testing.assert_allclose(field.at(x), sign * exact, atol=1e-5)
        assert np.isnan(field.at([-0.1, 1.1])).all()


def test_a_state_of_the_disk_is_a_bessel_function_up_to_the_curved_rim(tmp_path: Path) -> None:
    with load(copy_of_run(tmp_path, DISK, ranks=3)) as results:
        assert results.lab_units and results.number("gain.center") == 2.5
        random = np.random.default_rng(1)
        radius, angle = np.minimum(1, random.uniform(0, 1.2, 2000)), random.uniform(0, 2 * np.pi, 2000)
        points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        field = results.field("states/field/1")
        values, wavenumber = field.at(points), 2 * results["states/frequency"][0]
        misses = []
        for m in range(6):
            shapes = jv(m, wavenumber * radius)[:, None] * np.column_stack([np.cos(m * angle), np.sin(m * angle)])
            misses.append(np.abs(shapes @ np.linalg.lstsq(shapes, values, rcond=None)[0] - values).max())
        assert min(misses) < 1e-3 * np.abs(values).max()
        assert np.isnan(field.at(1.001 * points[radius == 1])).all()
        assert field.at(points.reshape(40, 50, 2)).shape == (40, 50)
        with pytest.raises(ValueError, match="2 finite coordinates"):
            field.at([0, 0, 0])


def test_tables_series_and_fields_tell_the_same_intensity(tmp_path: Path) -> None:
    with load(copy_of_run(tmp_path, SLAB)) as results:
        assert results.complete and not results.lab_units
        assert [group.direction for group in results.pumps("evolve")] == ["up"] * 3 + ["down"] * 2
        off, _, steady = results.pumps("salt")
        assert len(off["mode"]) == 0
        x = (np.arange(4000) + 0.5) / 4000
        integral = 2.25 * np.mean(np.abs(steady.field("field/1").at(x)) ** 2)
        assert integral == pytest.approx(results.table("salt").where(d0=0.7)["intensity"][0], rel=1e-6)
        evolved = results.pumps("evolve")[1]
        means = results.table("evolve").where(d0=0.4, direction="up")["intensity"]
        np.testing.assert_allclose(np.mean(np.abs(evolved["window/amplitudes"]) ** 2, axis=1), means, rtol=1e-3)
        for read, name in ((results.table, "nothing"), (results.__getitem__, "salt"), (results.field, "salt/3/mode")):
            with pytest.raises(ResultsError, match=name):
                read(name)


def test_a_table_leaves_out_a_row_that_is_half_written(tmp_path: Path) -> None:
    path = tmp_path / "table.csv"
    path.write_text("d0,beta,event\n0.5,,on\n0.75,1.5,off\n0.8,1.")
    table = Table.read(path)
    assert table["d0"].tolist() == [0.5, 0.75] and np.isnan(table["beta"][0])
    assert table.where(event="off")["beta"].tolist() == [1.5]
