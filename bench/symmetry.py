"""What a body of revolution gains over its full mesh, and what real devices cost.

usage: symmetry.py microdisk|disk|ring|vcsel
"""

import sys

from program import CASES, RELEASE, ROOT, Run, released, row, run, run_named_part


def threshold_error(result: Run, converged: Run) -> float:
    """Of the first threshold."""
    return abs(result.column("thresholds.csv", "d0")[0] / converged.column("thresholds.csv", "d0")[0] - 1)


def microdisk() -> None:
    """Whole processes of `thresholds`. A full mesh lists m and -m, so its ten thresholds are five or six here."""
    section = ROOT / "input" / "microdisk_axial.ini"
    full = run("microdisk_release", "thresholds", ROOT / "input" / "microdisk_3d.ini", program=released(RELEASE))
    default = run("microdisk_axial", "thresholds", section)
    coarse = run("microdisk_coarse", "thresholds", section, "--mesh.per_wavelength=3", "--thresholds.count=6")
    converged = run("microdisk_fine", "thresholds", section, "--mesh.order=6", "--model.m=5", "--thresholds.count=1")
    errors = [threshold_error(result, converged) for result in (full, default, coarse)]
    if max(errors[1:]) > errors[0] or errors[0] > 0.01:
        sys.exit(f"The errors of the full mesh, the default section and the coarse one are {errors}.")
    row("microdisk_full_over_axial", full.seconds / default.seconds)
    row("microdisk_full_over_coarse_axial", full.seconds / coarse.seconds)
    for name, error in zip(("full", "axial", "coarse_axial"), errors):
        row(f"microdisk_{name}_error", error)


def disk() -> None:
    """Whole processes of `thresholds`. Most Qs of the full mesh are only bounds, so the frequencies are compared."""
    line, full = (run(f"wide_disk_{axial}", "thresholds", CASES / "wide_disk.ini", f"--geometry.axial={axial}")
                  for axial in ("true", "false"))
    found = line.column("resonances.csv", "omega_re")
    worst = max(min(abs(omega / twin - 1) for twin in found) for omega in full.column("resonances.csv", "omega_re"))
    if worst > 1e-4:
        sys.exit(f"A resonance of the full mesh is {worst:.1e} from those of the radial line.")
    row("wide_disk_full_over_axial", full.seconds / line.seconds)
    row("wide_disk_axial_seconds", line.seconds)


def ring() -> None:
    row("wide_ring_seconds", run("wide_ring", "thresholds", CASES / "wide_ring.ini").seconds)


def vcsel() -> None:
    result = run("oxide_vcsel_light", "salt", CASES / "oxide_vcsel_light.ini")
    if not result.column("salt.csv", "power_mw"):
        sys.exit("The VCSEL does not lase.")
    row("vcsel_light_current_seconds", result.seconds)


if __name__ == "__main__":
    run_named_part(__doc__, microdisk, disk, ring, vcsel)
