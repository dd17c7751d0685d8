"""Which pump makes a chosen mode of the random laser lase first? Draws pump_shaping.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

import cflase

Array = NDArray[np.float64]
PATCHES = [f"patch{k}" for k in range(16)]
CHOSEN = 2  # the mode that comes third under an even pump
LEAD = 1.1  # the next threshold is to be this much higher
STEP = 0.25  # the largest change of a patch's pump in one round

case = cflase.Case({
    "geometry.file": Path(__file__).with_suffix(".geo"),
    "region.rods.index": 3,
    **{f"region.{patch}.index": 1 for patch in PATCHES},
    "gain.center": 8.8,
    "gain.gamma_perp": 0.6,
    "gain.band": [7.8, 9.8],
    "mesh.order": 3,
    "mesh.per_wavelength": 5,
    "thresholds.count": 6,
    "thresholds.sensitivities": True,
    "output.fields": False,
})


def solve(pump: Array) -> tuple[Array, Array, Array, Array]:
    """The thresholds and their frequencies, and the derivatives of both, with a column for each patch."""
    keys = {f"region.{patch}.pump": value for patch, value in zip(PATCHES, pump)}
    with case.run("thresholds", keys, progress=False) as results:
        modes = results.table("thresholds")
        rows = [results.table("sensitivities").where(region=patch, parameter="pump") for patch in PATCHES]
    return (modes["d0"], modes["frequency"], np.column_stack([row["d_d0"] for row in rows]),
            np.column_stack([row["d_frequency"] for row in rows]))


pump = np.ones(len(PATCHES))
d0, frequency, d_d0, d_frequency = solve(pump)
even, mode = (frequency, d0), CHOSEN
for _ in range(8):
    others = np.arange(len(d0)) != mode
    lead = d0[others].min() / d0[mode]
    print(f"The mode at {frequency[mode]:.4f} has the threshold {d0[mode]:.4f}, and its rival {lead:.3f} times that.")
    if lead >= LEAD:
        break
    # Maximise t, where log(d0[j] / d0[mode]) >= t for each other mode j, to first order in the change of the pump.
    slopes = d_d0 / d0[:, None]
    best = linprog(c=[0] * len(pump) + [-1],
                   A_ub=np.column_stack([slopes[mode] - slopes[others], np.ones(len(d0) - 1)]),
                   b_ub=np.log(d0[others] / d0[mode]),
                   bounds=[(max(-STEP, -value), min(STEP, 1 - value)) for value in pump] + [(None, None)])
    change = best.x[:-1]
    pump = np.round(pump + change, 4)
    expected = frequency[mode] + d_frequency[mode] @ change
    d0, frequency, d_d0, d_frequency = solve(pump)
    mode = int(np.argmin(np.abs(frequency - expected)))

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
image = left.imshow(pump.reshape(4, 4), origin="lower", extent=(-1, 1, -1, 1), vmin=0, vmax=1)
image.set_clip_path(plt.Circle((0, 0), 1, transform=left.transData))
figure.colorbar(image, label="pump")
right.plot(*even, "o", label="even pump")
right.plot(frequency, d0, "s", label="shaped pump")
right.axvline(frequency[mode], color="grey", linestyle=":")
right.set(xlabel="frequency", ylabel="threshold d0")
right.legend()
plt.savefig("pump_shaping.png")
