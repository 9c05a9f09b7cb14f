"""The Sun with its four giant planets, or with all eight."""

import json
import re
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits import ephemeris
from jaxsec.orbits.motion import Modes
from jaxsec.orbits.planets import Perturber, Planets

# The base frequencies of the apses and of the nodes, as the literature numbers them. s5 is zero.
BASE = tuple(f"{letter}{number}" for letter in "gs" for number in range(1, 9))

# Mean elements of J2000 from Simon et al. (1994, A&A 282, 663): the mean motion in arcseconds a
# year, the eccentricity, and the longitude of perihelion and the mean longitude in degrees.
_MEAN_ORBITS = {
    "Mercury": (5381016.28689, 0.2056, 77.456, 252.251),
    "Venus": (2106641.36434, 0.0068, 131.564, 181.980),
    "Earth": (1295977.42283, 0.0167, 102.937, 100.466),
    "Mars": (689050.77494, 0.0934, 336.060, 355.433),
    "Jupiter": (109256.60378, 0.0485, 14.331, 34.352),
    "Saturn": (43996.09856, 0.0555, 93.057, 50.077),
    "Uranus": (15424.81194, 0.0464, 173.005, 314.055),
    "Neptune": (7865.50321, 0.0095, 48.120, 304.349),
}
_GM = ephemeris.GM_SUN + ephemeris.GM_INNER.sum() + ephemeris.GM_GIANTS.sum()
_GM_PLANETS = np.append(ephemeris.GM_INNER, ephemeris.GM_GIANTS)


def combination(line: str) -> np.ndarray:
    """The integers (16,) by which a line such as "2g6-g5" is a sum of `BASE`."""
    integers = np.zeros(len(BASE), int)
    for sign, multiple, name in re.findall(r"(-?)(\d*)([gs]\d)", line):
        integers[BASE.index(name)] = int(sign + (multiple or "1"))
    return integers


class Lines(NamedTuple):
    """Σ amplitude exp(i frequency t) for each planet, with t in years from J2000."""

    names: tuple[str, ...]
    frequencies: np.ndarray  # (lines,), in radians a year
    amplitudes: np.ndarray  # (planets, lines), complex

    def at(self, t: np.ndarray | float) -> np.ndarray:
        """The sums (..., planets) at the times (...)."""
        return np.exp(1j * np.multiply.outer(t, self.frequencies)) @ self.amplitudes.T


class PlanetaryMotion(NamedTuple):
    """How the planets move, from the innermost, as experiments/planet_modes.py fitted it.

    The elements are Jacobi's: each planet about the barycentre of all that is inside it, with their
    GM and its own. They are in au, years and radians, in the frame of `ephemeris`.
    """

    gm: np.ndarray  # (1 + planets,): the Sun's first, with any planets that were left out
    states: np.ndarray  # (1 + planets, 6): osculating and barycentric, at t = 0
    a1: np.ndarray  # the time average
    n1: np.ndarray  # the mean longitude's rate, which Kepler's law does not quite give
    longitude: np.ndarray  # the mean longitude is this + n1 t + the real part of `inequalities`
    inequalities: Lines  # as they are in these millennia
    base: dict[str, float]  # those of `BASE` that the system has
    apse: Lines  # of e exp(iϖ); the base frequencies come first
    pole: Lines  # of sin i exp(iΩ); likewise
    mean_square_e: np.ndarray  # over all time, with the lines that are not kept
    mean_square_sin_i: np.ndarray


def _motion(file: str, count: int) -> PlanetaryMotion:
    stored = json.loads(files("jaxsec.orbits").joinpath(file).read_text())
    inequalities, apse, pole = (
        Lines(
            tuple(part["lines"]),
            np.array(part["frequencies"]),
            (np.array(part["real"]) + 1j * np.array(part["imaginary"])).T,
        )
        for part in (stored["inequalities"], stored["eccentricity"], stored["pole"])
    )
    return PlanetaryMotion._make(
        [
            np.append(ephemeris.GM_SUN + _GM_PLANETS[:-count].sum(), _GM_PLANETS[-count:]),
            *(np.array(stored[key]) for key in ("states", "a1", "n1", "longitude")),
            *(inequalities, stored["base"], apse, pole),
            *(np.array(stored[key]["mean_square"]) for key in ("eccentricity", "pole")),
        ]
    )


def _perturber(name: str, gm: float) -> Perturber:
    orbit = _MEAN_ORBITS[name]
    n1, (peri, longitude) = np.radians(orbit[0] / 3600), np.radians(orbit[2:])
    a1 = (_GM / n1**2) ** (1 / 3)
    return Perturber(gm / _GM, a1, orbit[1], 0, 0, peri, longitude - peri, name=name)


_PLANETS = tuple(map(_perturber, _MEAN_ORBITS, _GM_PLANETS))
_MOTIONS = {
    _PLANETS[4:]: _motion("giant_modes.json", 4),
    _PLANETS: _motion("solar_modes.json", 8),
}


@dataclass(frozen=True)
class GiantPlanets(Planets):
    """The real giants, alone or with the inner planets. `ephemeris` gives the frame and the time.

    The `perturbers` are mean orbits in the invariable plane, whose `a1` gives the true mean motion
    about the total mass. The theory and REBOUND take `motion`, which holds for no other numbers.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        is_real = self.gm == _GM and self.perturbers in _MOTIONS
        if not is_real or (self.length_unit, self.time_unit) != ("au", "yr"):
            raise InputError(
                "the real planets' numbers and units cannot be changed, because their motion comes "
                "from an integration. For planets of your own, on fixed orbits, use "
                "js.Planets(gm, perturbers)."
            )

    @property
    def motion(self) -> PlanetaryMotion:
        return _MOTIONS[tuple(self.perturbers)]


GIANT_PLANETS, SOLAR_SYSTEM = (
    GiantPlanets(_GM, perturbers, name=name, length_unit="au", time_unit="yr")
    for perturbers, name in zip(_MOTIONS, ("the giant planets", "the planets"), strict=True)
)

APSE_MODES, POLE_MODES = (
    Modes(lines.frequencies, lines.amplitudes.real, lines.amplitudes.imag)
    for lines in (GIANT_PLANETS.motion.apse, GIANT_PLANETS.motion.pole)
)
APSE_NUMBERS, POLE_NUMBERS = (5, 7, 8), (7, 8)
MEAN_SQUARE_E = GIANT_PLANETS.motion.mean_square_e


def massive_states(system: GiantPlanets = GIANT_PLANETS) -> tuple[np.ndarray, np.ndarray]:
    """GM (bodies,) and barycentric states (bodies, 6) at t = 0, the Sun's first."""
    return system.motion.gm, system.motion.states
