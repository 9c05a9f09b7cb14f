"""Secular terms to add to the Hamiltonian with `extra=`.

Each is a SymPy expression: an energy for each unit of the body's mass, in the system's units. They
are written in the vectors e and j, so they are regular at every e and i, and they may be added up.
Arguments are numbers in the system's units or astropy quantities, and angles are in radians.
"""

import math

import erfa
import numpy as np
import sympy as sp

from jaxsec.errors import InputError
from jaxsec.formulas.checks import central_share, check_system
from jaxsec.orbits.checks import as_floats
from jaxsec.orbits.elements import check_elements
from jaxsec.orbits.ephemeris import FROM_ECLIPTIC, GM_SUN
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets, axes
from jaxsec.orbits.quantities import SECONDS, Kind, as_number
from jaxsec.orbits.system import SUN_JUPITER, System
from jaxsec.shapes import ArrayLike
from jaxsec.symbolic import symbols as sym

__all__ = ["companion", "galactic_tide", "oblateness", "relativity"]

_METRES = {"m": 1.0, "km": 1e3, "au": erfa.DAU, "pc": erfa.DAU / erfa.DAS2R}
# Jupiter's mean inclination, node and longitude of perihelion on the J2000 ecliptic.
# They orient the frame of `SUN_JUPITER`.
_JUPITER = np.radians([1.30327, 100.46441, 14.33121])


def relativity(system: System | Planets, c: ArrayLike | None = None) -> sp.Expr:
    """The first post-Newtonian term of the total mass, (GM/c a)² (15/8 − 3/η).

    It turns the pericentre at the rate 3 n GM/(c² a η²). The speed of light `c` is needed only if
    the system does not name its units.
    """
    check_system(system)
    if c is None:
        c = erfa.CMPS * _in_si(system, "time", "c") / _in_si(system, "length", "c")
    light = _positive("c", c, "speed", system)
    return (sym.gm / (light * sym.a)) ** 2 * (sp.Rational(15, 8) - 3 / sym.eta)


def oblateness(
    system: System | Planets, j2: float, radius: ArrayLike, pole: ArrayLike = (0.0, 0.0, 1.0)
) -> sp.Expr:
    """The central body's J2, as if it sat at the barycentre: G m0 J2 R² [η² − 3 (j·p)²]/(4 a³ η⁵).

    R is the `radius` that `j2` refers to, and p the direction of its `pole` in the system's frame.
    """
    check_system(system)
    size = as_number("j2", j2) * _positive("radius", radius, "length", system) ** 2
    shape = sym.eta**2 - 3 * sym.j_vec.dot(_direction(pole)) ** 2
    return sym.gm * central_share(system) * size * shape / (4 * sym.a**3 * sym.eta**5)


def galactic_tide(
    system: System | Planets,
    density: float = 0.1,
    pole: ArrayLike | None = None,
    *,
    period: ArrayLike | None = None,
) -> sp.Expr:
    """The tide of the Galactic disc, ν² z²/2, averaged: ν² a² [η² − (j·p)² + 5 (e·p)²]/4.

    ν² = 4πGρ, with the `density` ρ in solar masses for each cubic parsec. A system that does not
    name its unit of time needs the `period` 2π/ν of the vertical oscillation in its place. The
    Galactic `pole` p is known in the frames of `GIANT_PLANETS` and `SUN_JUPITER`.
    """
    check_system(system)
    if period is None:
        sun = GM_SUN * _METRES["au"] ** 3 / SECONDS["yr"] ** 2
        gravity = sun * _positive("density", density, None, system) / _METRES["pc"] ** 3
        squared = 4 * math.pi * gravity * _in_si(system, "time", "period") ** 2
    else:
        squared = (2 * math.pi / _positive("period", period, "time", system)) ** 2
    normal = _direction(_galactic_pole(system) if pole is None else pole)
    shape = sym.eta**2 - sym.j_vec.dot(normal) ** 2 + 5 * sym.e_vec.dot(normal) ** 2
    return squared / 4 * sym.a**2 * shape


def companion(
    system: System | Planets,
    mass: float,
    a: ArrayLike,
    e: float = 0.0,
    i: ArrayLike = 0.0,
    node: ArrayLike = 0.0,
    peri: ArrayLike = 0.0,
) -> sp.Expr:
    """The quadrupole and octupole of a distant companion on a fixed orbit, averaged over both.

    `mass` is in units of the system's total mass, and the rest are its elements, here a2 and e2.
    With its pericentre along u, its normal p, and ε = a e2/(a2 η2²), the term is

        G m a²/(8 a2³ η2³) · {1 − 6e² − 3 (j·p)² + 15 (e·p)²
            + 15ε/8 [(e·u) (8e² − 1 + 5 (j·p)² − 35 (e·p)²) + 10 (e·p) (j·p) (j·u)]}.

    It leaves out a share of about (the body's apocentre / the companion's pericentre)². Where that
    ratio reaches 1 the series does not converge, and the term is NaN.
    """
    check_system(system)
    share, a2 = _positive("mass", mass, None, system), as_number("a", a, "length", system)
    check_elements(a2, e2 := as_number("e", e))
    angles = {"i": i, "node": node, "peri": peri}
    toward, _, normal = axes(*(as_number(*item, "angle") for item in angles.items()))
    e_u, j_u, e_p, j_p = (
        vector.dot(_direction(axis))
        for axis in (toward, normal)
        for vector in (sym.e_vec, sym.j_vec)
    )
    squared = 1 - sym.eta**2
    quadrupole = 1 - 6 * squared - 3 * j_p**2 + 15 * e_p**2
    octupole = e_u * (8 * squared - 1 + 5 * j_p**2 - 35 * e_p**2) + 10 * e_p * j_p * j_u
    shape = quadrupole + 15 * e2 / (8 * a2 * (1 - e2**2)) * sym.a * octupole
    apocentre = sym.a * (1 + sp.sqrt(sym.e_vec.dot(sym.e_vec)))
    # As a factor, NaN also marks the derivatives.
    inside = sp.Piecewise((1, apocentre < a2 * (1 - e2)), (sp.nan, True))
    return sym.gm * share / (8 * a2**3 * (1 - e2**2) ** 1.5) * sym.a**2 * shape * inside


def _galactic_pole(system: System | Planets) -> np.ndarray:
    """The IAU's north Galactic pole, in the system's frame."""
    ecliptic = erfa.ecm06(erfa.DJ00, 0.0) @ erfa.s2c(*erfa.g2icrs(0.0, math.pi / 2))
    if isinstance(system, GiantPlanets):
        return FROM_ECLIPTIC @ ecliptic
    if system.name == SUN_JUPITER.name:
        i, node, perihelion = _JUPITER
        return axes(i, node, perihelion - node) @ ecliptic
    raise InputError(
        "the Galactic plane is not known in this system's frame: give its normal as pole=(x, y, z)."
    )


def _in_si(system: System | Planets, kind: str, remedy: str) -> float:
    """The system's unit of length in metres, or that of time in seconds."""
    label, known = getattr(system, f"{kind}_unit"), _METRES if kind == "length" else SECONDS
    if label not in known:
        raise InputError(
            f"the system's {kind}_unit = {label!r} is none of {', '.join(known)}: name one of "
            f"these, or give {remedy} in the system's own units."
        )
    return known[label]


def _positive(name: str, value: object, kind: Kind, system: System | Planets) -> float:
    if (number := as_number(name, value, kind, system)) <= 0:
        raise InputError(f"{name} = {number:g} must be positive.")
    return number


def _direction(pole: ArrayLike) -> list[float]:
    vector = np.asarray(as_floats("pole", pole))
    if vector.shape != (3,) or not 0 < np.linalg.norm(vector) < np.inf:
        raise InputError(f"pole = {pole!r} must be a direction: three numbers, not all zero.")
    return (vector / np.linalg.norm(vector)).tolist()
