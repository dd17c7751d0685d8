"""How far does the radius of a ring tune its wavelength? Draws ring_radius.png."""

import matplotlib.pyplot as plt

import cflase
from cflase import shapes


def ring(radius: float) -> list[shapes.Shape]:
    """A guide 0.3 um wide. The smaller shape wins an overlap, so the second disk is the hole."""
    return [shapes.disk("ring", radius), shapes.disk("background", radius - 0.3)]


case = cflase.Case({
    "geometry.file": ring,
    "geometry.scale": "1 um",
    "region.ring.index": 2.5,
    "region.ring.loss": "10 /cm",
    "region.ring.pump": 1,
    "gain.center": "1550 nm",
    "gain.gamma_perp": "50 1/ps",
    "gain.band": "1450 1650 nm",
    "thresholds.min_q": 50,
    "thresholds.count": 1,
})
study = case.sweep("thresholds", {"geometry.parameters.radius": [0.96, 1.0, 1.04, 1.08]})

# Each track is one mode, followed by the overlap of its field. The modes of a ring come in degenerate pairs.
for mode in study.table("resonances").split("track"):
    radii, wavelengths = mode["geometry.parameters.radius"], mode["wavelength_nm"]
    print(f"Track {mode['track'][0]}:", ", ".join(f"{w:.2f} nm at {r} um" for r, w in zip(radii, wavelengths)))
    plt.plot(radii, wavelengths, "o-")
plt.xlabel("outer radius (µm)")
plt.ylabel("wavelength (nm)")
plt.savefig("ring_radius.png")
