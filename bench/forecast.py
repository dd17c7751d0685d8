"""Compares what `cflase check` forecasts with what runs take, and prints the worst factors."""

import sys

from program import CASES, ROOT, forecast, row, run

INPUT = ROOT / "input"
SMALL_3D = ("--mesh.order=2", "--mesh.per_wavelength=3")
TRIALS = [
    (INPUT / "edge_emitter.ini", (), 1, "thresholds evolve"),
    (INPUT / "stepped_slab.ini", (), 1, "thresholds salt evolve"),
    (INPUT / "disk.ini", (), 1, "modes thresholds salt evolve"),
    (INPUT / "deformed_disk.ini", ("--pump.beta=3", "--evolve.duration=3000"), 2, "modes thresholds salt evolve"),
    (INPUT / "photonic_crystal.ini", (), 1, "thresholds salt"),
    (INPUT / "limacon.ini", (), 2, "modes thresholds salt"),
    (INPUT / "random_laser.ini", (), 1, "modes thresholds salt"),
    (CASES / "large_disk.ini", ("--basis.count=100",), 2, "modes evolve"),
    (INPUT / "microdisk_3d.ini", SMALL_3D, 2, "modes thresholds salt evolve"),
]


def factor(first: float, second: float) -> float:
    return max(first / second, second / first)


def main() -> None:
    memory_factors = []
    time_factors = []
    for case, options, ranks, commands in TRIALS:
        expected = forecast(case, *options, ranks=ranks)
        for command in commands.split():
            record = run("forecast", command, case, *options, ranks=ranks).record
            cost, memory, seconds = expected[command], record["peak_memory_bytes"]["sum"], record["seconds"]
            print(f"FORECAST {case.name} {command}: {cost.memory / 1e6:.0f} MB and {cost.seconds:.1f} s, "
                  f"against {memory / 1e6:.0f} MB and {seconds:.1f} s", file=sys.stderr)
            memory_factors.append(factor(cost.memory, memory))
            time_factors.append(factor(cost.seconds, seconds))
    row("forecast_memory_factor", max(memory_factors))
    row("forecast_time_factor", max(time_factors))


if __name__ == "__main__":
    main()
