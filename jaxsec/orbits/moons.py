"""A planet's moons, as orbits about the lighter member of the binary of the Sun and that planet.

The planet's orbit at each date is ERFA's `plan94`, which is good to a minute or two of arc.
"""

import warnings
from dataclasses import replace

import erfa
import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits import ephemeris
from jaxsec.orbits.catalogue import OBLIQUITY, PLANETS, Catalogue
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.planets import axes, rotated
from jaxsec.orbits.system import System
from jaxsec.orbits.units import gm_ratio

# In au³/yr², each with its moons.
GM = dict(zip(PLANETS, [*ephemeris.GM_INNER, *ephemeris.GM_GIANTS], strict=True))
GM_IN_DAYS = {name: gm * gm_ratio(("au", "yr"), ("au", "d")) for name, gm in GM.items()}
# Within this share of the Hill radius, a planet's oblateness and its large moons turn an orbit at
# over 1% of the Sun's rate: they equal it near 0.04, and fall as a⁻⁵ against it.
_INNER_MOONS = 0.1
_SAME_MASS = 0.02


def planet_orbits(planet: str, epochs: np.ndarray) -> Elements:
    """Heliocentric ecliptic elements at covered Julian dates (n,), in au."""
    dates, place = np.unique(epochs, return_inverse=True)
    pv = erfa.plan94(dates, 0.0, PLANETS.index(planet) + 1)
    states = rotated(axes(OBLIQUITY, 0.0, 0.0), np.concatenate([pv["p"], pv["v"] * erfa.DJY], -1))
    orbits = Elements.from_state(ephemeris.GM_SUN + GM[planet], states)
    return Elements(*(np.asarray(values)[place] for values in orbits))


def sun_and_planet(planet: str, epochs: np.ndarray) -> System:
    """Their binary, with the planet's orbit at the first covered epoch, in au and years."""
    covered = epochs[ephemeris.is_covered(ephemeris.years_of(epochs))]
    orbit = planet_orbits(planet, np.append(covered, erfa.DJ00)[:1])
    gm, name = ephemeris.GM_SUN + GM[planet], f"Sun–{planet.title()}"
    return System(
        gm, GM[planet] / gm, orbit.a[0], orbit.e[0], name=name, length_unit="au", time_unit="yr"
    )


def check_system(system: object, planet: str) -> None:
    """Raise unless `system` is the Sun with this planet."""
    share = GM[planet] / (ephemeris.GM_SUN + GM[planet])
    if not (isinstance(system, System) and np.allclose(system.mu, share, _SAME_MASS, 0)):
        raise InputError(
            f"these orbits are about {planet.title()}, and need the binary of the Sun and that "
            "planet: leave --system out, or in Python take catalogue.system."
        )


def as_moons(catalogue: Catalogue) -> Catalogue:
    """With a remark on the model. A table that holds no moon is refused."""
    planet, values = str(catalogue.centre), catalogue.values
    if catalogue.length_unit is None or np.isnan(values).all():
        return catalogue
    system = sun_and_planet(planet, catalogue.epochs)
    sizes = np.linalg.norm(values[:, :3], axis=1) if catalogue.kind == "states" else values[:, 0]
    sizes = sizes / (system.a1 * np.cbrt(system.mu / 3))
    if not ((sizes > 0) & (sizes < 1)).any():
        raise InputError(
            f"this table is centred on {planet.title()}, but no row lies in its Hill sphere: check "
            "the units, or give orbits about the centre of the Sun (500@10 in Horizons) or the "
            "solar system barycentre (500@0)."
        )
    if len(close := np.flatnonzero((sizes > 0) & (sizes < _INNER_MOONS))):
        warnings.warn(
            f"{len(close):,} of the rows, the first {catalogue.names[close[0]]!r}, lie within "
            f"{_INNER_MOONS} Hill radii of {planet.title()}. Its oblateness and its large moons, "
            "which are left out, matter there: add js.terms.oblateness in Python.",
            stacklevel=3,
        )
    remark = f"{planet.title()} is a point mass on a fixed orbit, and only the Sun perturbs."
    return replace(catalogue, remarks=(remark,))
