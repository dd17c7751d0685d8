"""The time domain beside the release, with `corrected` and otherwise the default settings, on one core.

usage: time_domain.py fabry_perot|dfb|deformed_disk|microdisk|media|forecasts

The release would need hours for the first two. It runs there for two short durations, whose difference gives its time
for each ns, so those rows have "scaled" in their names.
"""

import sys
from pathlib import Path

from program import CASES, RELEASE, WORK, Run, forecast, released, row, run, run_named_part

CORRECTED = "--model.equations=corrected"
FABRY_PEROT = CASES / "fabry_perot.ini"
DFB_PUMP = "--pump.d0=0.0046"
NS = 299792.458  # in um / c
LINE_FLOOR = 2e-3


def strong_lines(result: Run) -> list[tuple[float, ...]]:
    lines = sorted(zip(*(result.column("lines.csv", name) for name in ("d0", "frequency", "intensity", "output"))))
    return [line for line in lines if line[2] > LINE_FLOOR * max(other[2] for other in lines if other[0] == line[0])]


def require_same_lines(name: str, result: Run, converged: Run) -> None:
    lines, others = strong_lines(result), strong_lines(converged)
    if not lines or len(lines) != len(others):
        sys.exit(f"The two sides have different lines: {lines} against {others}.")
    error = max(abs(value / other - 1) for line, twin in zip(lines, others) for value, other in zip(line, twin))
    row(f"{name}_line_error", error)
    if not error < 0.01:
        sys.exit(f"The lines differ by {error:.2g}: {lines} against {others}.")


def simulated(result: Run) -> float:
    """In ns."""
    return float(sum(pump["duration"] for pump in result.record["evolve"]["pumps"])) / NS


def scaled_release(name: str, case: Path, picoseconds: float, nanoseconds: float, *options: str) -> float:
    """The seconds of the release's whole process for so many ns."""
    program = released(RELEASE)
    short = run(f"{name}_release", "evolve", case, CORRECTED, f"--evolve.duration={picoseconds} ps", *options,
                program=program)
    longer = run(f"{name}_release_longer", "evolve", case, CORRECTED, f"--evolve.duration={3 * picoseconds} ps",
                 f"--basis.from={short.folder}", "--evolve.estimates=no", *options, program=program)
    rate = (longer.stage_seconds("evolve") - short.stage_seconds("evolve")) / (simulated(longer) - simulated(short))
    row(f"{name}_release_seconds_per_ns", rate)
    return short.seconds + rate * (nanoseconds - simulated(short))


def beside_finer(name: str, case: Path, *options: str) -> Run:
    """A run with the defaults, whose lines must be those of one with tighter shortcuts and steps."""
    result = run(name, "evolve", case, CORRECTED, *options)
    finer = run(f"{name}_finer", "evolve", case, CORRECTED, *options, f"--basis.from={result.folder}",
                "--evolve.shortcut_tolerance=1e-4", "--evolve.tolerance=3e-8", "--evolve.estimates=no")
    require_same_lines(name, result, finer)
    row(f"{name}_seconds", result.seconds)
    return result


def fabry_perot() -> None:
    result = beside_finer("turn_on", FABRY_PEROT, "--evolve.duration=10 ns")
    row("turn_on_scaled_speedup", scaled_release("turn_on", FABRY_PEROT, 3, 10) / result.seconds)


def dfb_case() -> Path:
    """The release knows no repeats, so the layers are written out."""
    text = (CASES / "dfb.ini").read_text(encoding="utf-8")
    layers = next(line for line in text.splitlines() if line.startswith("layers"))
    written = []
    for part in layers.removeprefix("layers =").split("("):
        period, _, rest = part.partition(")*")
        count, _, tail = rest.partition(" ")
        written += [period] * int(count or 1) + [tail]
    path = released(RELEASE).parent / "dfb.ini"
    path.write_text(text.replace(layers, "layers = " + " ".join(written)), encoding="utf-8")
    return path


def dfb() -> None:
    case = dfb_case()
    result = beside_finer("dfb", case, DFB_PUMP)
    row("dfb_scaled_speedup", scaled_release("dfb", case, 20, simulated(result), DFB_PUMP) / result.seconds)


def beside_release(name: str, file: str) -> tuple[Run, Run]:
    """On a case of the release. It takes no shortcut, so its lines are the converged ones."""
    program = released(RELEASE)
    case = program.parents[1] / "input" / file
    old, new = run(f"{name}_release", "evolve", case, CORRECTED, program=program), run(name, "evolve", case, CORRECTED)
    require_same_lines(name, new, old)
    return old, new


def deformed_disk() -> None:
    old, new = beside_release("disk_sweep", "deformed_disk.ini")
    row("disk_sweep_speedup", old.seconds / new.seconds)
    row("disk_sweep_seconds", new.seconds)


def microdisk() -> None:
    old, new = beside_release("microdisk_steps", "microdisk_3d.ini")
    row("microdisk_steps_speedup", old.stage_seconds("evolve") / new.stage_seconds("evolve"))
    row("microdisk_steps_seconds", new.stage_seconds("evolve"))


def seconds_per_ns(name: str, case: str, nanoseconds: int, *options: str) -> float:
    """Of the steps and their reviews."""
    result = run(name, "evolve", CASES / case, CORRECTED, f"--evolve.duration={nanoseconds} ns",
                 "--evolve.estimates=no", *options)
    return result.stage_seconds("evolve") / nanoseconds


def media() -> None:
    """The DFB laser with the media of a semiconductor, over that with the two-level medium."""
    plain = seconds_per_ns("two_level", "dfb.ini", 30, DFB_PUMP)
    row("two_level_seconds_per_ns", plain)
    diffusion = "--carriers.diffusion=10 cm^2/s"
    for name, nanoseconds, keys in (("carriers", 30, ()), ("diffusion", 30, (diffusion,)),
                                    ("noise", 5, (diffusion, "--evolve.noise=yes"))):
        basis = f"--basis.from={WORK / 'two_level'}"
        row(f"{name}_over_two_level", seconds_per_ns(name, "dfb_diode.ini", nanoseconds, basis, *keys) / plain)


def forecasts() -> None:
    """The time that `check` gives evolve for the DFB laser, over the true one."""
    for nanoseconds in (10, 300):
        options = (CASES / "dfb.ini", DFB_PUMP, f"--evolve.duration={nanoseconds} ns")
        expected = forecast(*options)["evolve"].seconds
        row(f"dfb_forecast_{nanoseconds}_ns", expected / run("dfb", "evolve", *options).seconds)


if __name__ == "__main__":
    run_named_part(__doc__, fabry_perot, dfb, deformed_disk, microdisk, media, forecasts)
