"""How the time grows with the states and the mesh, and falls with the ranks.

usage: scaling.py ranks|search_ranks|states|mesh|large
"""

import sys

from program import CASES, ROOT, require_among, row, run, run_named_part

DISK = CASES / "large_disk.ini"


def ranks() -> None:
    """Whole processes, on 200 states."""
    one, two = (run(f"modes_on_{count}", "modes", DISK, ranks=count) for count in (1, 2))
    require_among(one.frequencies(), two.frequencies(), 1e-9)
    row("modes_two_ranks", one.seconds / two.seconds)
    one, two = (run(f"evolve_on_{count}", "evolve", DISK, ranks=count) for count in (1, 2))
    intensities = one.column("evolve.csv", "intensity")
    for first, second in zip(intensities, two.column("evolve.csv", "intensity"), strict=True):
        require_among([first], [second], 1e-4 * max(intensities))
    row("evolve_two_ranks", one.seconds / two.seconds)
    row("evolve_steps_two_ranks", one.stage_seconds("evolve") / two.stage_seconds("evolve"))
    entries = one.record["model"]["points"] * one.record["basis"]["states"]
    row("step_ns_per_entry", 1e9 * one.stage_seconds("evolve") / one.record["evolve"]["pumps"][0]["steps"] / entries)


def search_ranks() -> None:
    """Whole processes."""
    for command, case, table, column in (("thresholds", CASES / "flat_ring.ini", "thresholds.csv", "d0"),
                                         ("salt", ROOT / "input" / "chaotic_disk.ini", "salt.csv", "intensity")):
        one, two = (run(f"{command}_on_{count}", command, case, ranks=count) for count in (1, 2))
        values = one.column(table, column)
        for first, second in zip(values, two.column(table, column), strict=True):
            require_among([first], [second], 1e-6 * max(values))
        row(f"{command}_two_ranks", one.seconds / two.seconds)


def states() -> None:
    """The search alone, with the drifts, on the mesh that 1,000 states need."""
    few, many = (run(f"states_{count}", "modes", DISK, f"--basis.count={count}", "--mesh.frequency=23")
                 for count in (100, 1000))
    require_among(few.frequencies(), many.frequencies(), 1e-9)
    row("states_tenfold", many.stage_seconds("modes") / few.stage_seconds("modes"))


def mesh() -> None:
    """Whole processes, for 50 states."""
    coarse, fine = (run(f"mesh_{cells}", "modes", DISK, "--basis.count=50", f"--mesh.per_wavelength={cells}")
                    for cells in (2, 6.8))
    require_among(coarse.frequencies(), fine.frequencies(), 1e-3)
    growth = fine.record["mesh"]["unknowns"] / coarse.record["mesh"]["unknowns"]
    if growth < 10:
        sys.exit(f"The fine mesh has only {growth:.3g} times the unknowns.")
    row("mesh_tenfold", fine.seconds / coarse.seconds)
    row("mesh_tenfold_growth", growth)


def large() -> None:
    """Twenty states of a vector field in 3D, on one rank."""
    result = run("large", "modes", CASES / "large_microdisk.ini")
    residuals = result.column("modes.csv", "residual")
    if len(residuals) < 20 or max(residuals) > 1e-8:
        sys.exit(f"The large case has {len(residuals)} states, with residuals up to {max(residuals):.1e}.")
    memory = result.record["peak_memory_bytes"]["sum"] / 2**30
    if memory > 24:
        sys.exit(f"The large case took {memory:.3g} GiB.")
    row("unknowns_3d", result.record["mesh"]["unknowns"])
    row("unknowns_3d_gib", memory)
    row("unknowns_3d_seconds", result.seconds)


if __name__ == "__main__":
    run_named_part(__doc__, ranks, search_ranks, states, mesh, large)
