"""The runs of jobs/paper, in the paper's quantities."""

from functools import cached_property
from pathlib import Path

import numpy as np

from cflase import Group, Results, Table, load
from cflase.table import Array


class Runs:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def __getitem__(self, name: str) -> Results:
        return load(self.folder / name)

    def slabs(self) -> list[Results]:
        """The uniform slab, at rising frequencies."""
        runs = [load(path.parent) for path in self.folder.glob("slab_*/run.json")]
        return sorted(runs, key=lambda run: run.number("gain.center"))

    def evolved(self, name: str, beta: float) -> Group:
        return next(group for group in self[name].pumps("evolve") if np.isclose(group.beta or 0, beta))

    def states(self, name: str) -> list[Table]:
        """The mean |e_m|^2 against pump, for each state."""
        return list(self[name].table("evolve").split("state"))

    @cached_property
    def norms(self) -> Array:
        """The integral of eps |phi_m|^2 of each lasing state, which takes |a_m|^2 to the tables' intensity."""
        run = self["salt"]
        x = (np.arange(8000) + 0.5) / 4000
        eps = run.field("mesh/permittivity").at(x).real
        return np.array([2 * np.mean(eps * np.abs(run.field(f"states/field/{m}").at(x)) ** 2) for m in (1, 2)])

    def salt(self) -> list[Table]:
        """Each mode of SALT from its threshold on, with the intensity as |a_m|^2. Each lies in one state."""
        run = self["salt"]
        modes = []
        for mode, norm in zip(run.table("salt").split("mode"), self.norms):
            start = run.table("salt_events").where(mode=mode["mode"][0])
            modes.append(Table({"beta": np.r_[start["beta"], mode["beta"]],
                                "frequency": np.r_[start["frequency"], mode["frequency"]],
                                "intensity": np.r_[0, mode["intensity"] / norm]}))
        return modes

    def fixed_points(self) -> dict[str, Table]:
        """SALT's single-frequency solutions by kind, with the intensity as the sum of |a_m|^2."""
        table = self["fixed_points"].table("fixed_points")
        first = table["weight_1"]
        table.columns["intensity"] = table["intensity"] / (first * self.norms[0] + (1 - first) * self.norms[1])
        mixed = table.rows((first > 0.01) & (first < 0.99))
        # The two mixed solutions are born together at a fold, and the stronger one then grows the faster.
        slope = mixed["intensity"] / (mixed["beta"] - 1)
        strong = slope >= slope[mixed["beta"] == mixed["beta"].min()].mean()
        return {"state 1": table.rows(first >= 0.99), "state 2": table.rows(first <= 0.01),
                "locked": mixed.rows(strong), "its weaker twin": mixed.rows(~strong)}

    def second_line(self, name: str) -> Table:
        """The Hopf bifurcation at which the first mode stops lasing alone."""
        return self[name].table("bifurcations").where(kind="hopf", branch=1).rows(np.array([0]))

    def locking(self) -> float:
        """The beta of the fold at which the stable locked state begins."""
        run = self["regime_b_branches"]
        states = run.table("stability")
        top = states.where(d0=states["d0"].max())
        stable = top["branch"][top["growth"].argmin()]
        return float(run.table("bifurcations").where(kind="fold", branch=stable)["beta"].max())
