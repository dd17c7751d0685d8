"""What are the threshold and the slope of a short laser diode before a mirror? Draws light_current.png."""

import matplotlib.pyplot as plt
import numpy as np

import cflase

case = cflase.Case({
    "geometry.layers": "active:5 um",
    "geometry.left": "mirror",
    "region.active.index": 3.4,
    "region.active.loss": "20 /cm",
    "region.active.pump": 1,
    "gain.center": "985 nm",
    "gain.gamma_perp": "30 1/ps",
    "carriers.transparency": "1.8e18 /cm^3",
    "carriers.gain": "3000 /cm",
    "carriers.offset": "1.1e18 /cm^3",
    "carriers.linear": "1e8 /s",
    "carriers.radiative": "1e-10 cm^3/s",
    "carriers.diffusion": "10 cm^2/s",
    "carriers.injection": 0.8,
    "carriers.confinement": 0.6,
    "carriers.area": "4 um^2",
})
currents = np.arange(0, 31, 3)
with case.run("salt", {"pump.current": [*currents, "mA"]}) as results:
    lines = results.table("salt")  # a row for each current and lasing mode
    threshold = results.table("salt_events")["current_ma"][0]

powers = np.array([lines["power_mw"][np.isclose(lines["current_ma"], current)].sum() for current in currents])
slope = np.polyfit(currents[currents > threshold], powers[currents > threshold], 1)[0]
print(f"The threshold is {threshold:.3f} mA, and the slope {slope:.3f} mW/mA.")

plt.plot(currents, powers, "o-")
plt.xlabel("current (mA)")
plt.ylabel("power (mW)")
plt.savefig("light_current.png")
