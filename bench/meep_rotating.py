"""What the rotating-wave approximation, which cflase makes and Meep does not, does to the slab's lines."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import root

from meep_lines import Laser, Line, Reals

Complexes = NDArray[np.complex128]


def steady_lines(laser: Laser, guess: Sequence[Line], counter_rotating: bool) -> list[Line]:
    """SALT by shooting from the mirror: psi'' = -omega^2 (epsilon + g D) psi, and psi' = i omega psi at x = 1."""
    permittivity = laser.refractive_index**2
    count = len(guess)

    def shoot(unknowns: Reals) -> Complexes:
        """Rows psi, psi' and the intensity at x = 1, from the frequencies and the fields' sizes at the mirror."""
        omega, size = unknowns.reshape(2, count)
        resonant = laser.gamma_perp / (omega - laser.center + 1j * laser.gamma_perp)
        counter = counter_rotating * laser.gamma_perp / (omega + laser.center + 1j * laser.gamma_perp)

        def slope(_: float, state: Complexes) -> Complexes:
            field, derivative = state.reshape(3, count)[:2]
            inversion = laser.d0 / (1 + (abs(resonant)**2 + abs(counter)**2) @ abs(field)**2)
            curvature = -omega**2 * (permittivity + (resonant - counter) * inversion) * field
            return np.concatenate([derivative, curvature, permittivity.real * abs(field)**2])

        start = np.concatenate([np.zeros(count, complex), size * laser.refractive_index * omega, np.zeros(count)])
        end: Complexes = solve_ivp(slope, (0, 1), start, method="DOP853", rtol=1e-9, atol=1e-11).y[:, -1]
        return end.reshape(3, count)

    def incoming(unknowns: Reals) -> Reals:
        omega, size = unknowns.reshape(2, count)
        field, derivative = shoot(unknowns)[:2]
        wave = (derivative / (1j * omega) - field) / size
        return np.concatenate([wave.real, wave.imag])

    frequencies, intensities = np.array(guess).T
    solution = root(incoming, np.concatenate([frequencies, np.sqrt(intensities / permittivity.real)]), tol=1e-7)
    if not solution.success:
        raise SystemExit(f"Shooting found no steady lines near {list(guess)}: {solution.message}")
    return [Line(float(omega), float(total.real)) for omega, total in zip(solution.x, shoot(solution.x)[2])]


def with_counter_rotation(laser: Laser, lines: Sequence[Line]) -> list[Line]:
    """These lines of cflase, moved by as much as the atoms' counter-rotating term moves those of SALT."""
    without, full = (np.array(steady_lines(laser, lines, choice)) for choice in (False, True))
    return [Line(float(frequency), float(intensity)) for frequency, intensity in np.array(lines) + full - without]
