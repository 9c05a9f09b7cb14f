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
from jaxsec.formulas.checks import central_share, check_system, is_plain
from jaxsec.orbits.checks import as_floats
from jaxsec.orbits.elements import check_elements
from jaxsec.orbits.ephemeris import FROM_ECLIPTIC, GM_SUN
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets, axes
from jaxsec.orbits.quantities import Kind, as_number
from jaxsec.orbits.system import SUN_JUPITER, System
from jaxsec.orbits.units import Dimension, gm_ratio, size_of
from jaxsec.shapes import ArrayLike
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.interior.formulas import summed
from jaxsec.symbolic.interior.parts import hamiltonian_parts

__all__ = ["companion", "galactic_tide", "oblateness", "relativity"]

# Jupiter's mean inclination, node and longitude of perihelion on the J2000 ecliptic.
# They orient the frame of `SUN_JUPITER`.
_JUPITER = np.radians([1.30327, 100.46441, 14.33121])


def relativity(system: System | Planets, c: ArrayLike | None = None) -> sp.Expr:
    """The first post-Newtonian term of the host's mass, (GM/c a)² (15/8 − 3/η).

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
    For a moon of the secondary, that is the central body.
    """
    check_system(system)
    size = as_number("j2", j2) * _positive("radius", radius, "length", system) ** 2
    shape = sym.eta**2 - 3 * sym.j_vec.dot(_direction(pole)) ** 2
    share = central_share(system) if is_plain(system) else 1 - sym.mu
    # The only host that is lighter than the primary is the secondary.
    return sp.Min(sym.gm, _total_gm(system) * share) * size * shape / (4 * sym.a**3 * sym.eta**5)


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
        sun = GM_SUN * gm_ratio(("au", "yr"), ("pc", "s"))
        gravity = sun * _positive("density", density, None, system)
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
    """A distant companion on a fixed orbit, averaged over both orbits: the interior normal form.

    `mass` is in units of the system's total mass, and the rest are its elements. The term has the
    multipoles up to the hexadecapole, Brown's term, and the quadrupole's third order.

    It leaves out a share of about (the body's apocentre / the companion's pericentre)³. Where that
    ratio reaches 1 the series does not converge, and the term is NaN.
    """
    check_system(system)
    share, a2 = _positive("mass", mass, None, system), as_number("a", a, "length", system)
    check_elements(a2, e2 := as_number("e", e))
    angles = {"i": i, "node": node, "peri": peri}
    frame = sp.Matrix(axes(*(as_number(*item, "angle") for item in angles.items())).round(16))
    total = _total_gm(system) / sym.gm
    numbers = share * total, sym.a / a2, sp.sqrt((1 + share) * total), e2, (1 - e2**2) ** 0.5
    parts = hamiltonian_parts(4, 3)
    energy = summed(parts, numbers, frame * sym.e_vec, frame * sym.j_vec, 1 - sym.eta**2)
    apocentre = sym.a * (1 + sp.sqrt(sym.e_vec.dot(sym.e_vec)))
    # As a factor, NaN also marks the derivatives.
    inside = sp.Piecewise((1, apocentre < a2 * (1 - e2)), (sp.nan, True))
    return sym.gm / a2 * energy * inside


def _total_gm(system: System | Planets) -> sp.Expr:
    """The whole system's, since the symbol GM is that of the orbit's host."""
    return sp.Float(system.gm) if is_plain(system) else sym.n1**2 * sym.a1**3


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


def _in_si(system: System | Planets, kind: Dimension, remedy: str) -> float:
    """The system's unit of length in metres, or that of time in seconds."""
    label = getattr(system, f"{kind}_unit")
    if (size := size_of(label, kind)) is None:
        raise InputError(
            f"the system's {kind}_unit = {label!r} is unknown: name one such as "
            f"{'au' if kind == 'length' else 'yr'}, or give {remedy} in the system's own units."
        )
    return size


def _positive(name: str, value: object, kind: Kind, system: System | Planets) -> float:
    if (number := as_number(name, value, kind, system)) <= 0:
        raise InputError(f"{name} = {number:g} must be positive.")
    return number


def _direction(pole: ArrayLike) -> list[float]:
    vector = np.asarray(as_floats("pole", pole))
    if vector.shape != (3,) or not 0 < np.linalg.norm(vector) < np.inf:
        raise InputError(f"pole = {pole!r} must be a direction: three numbers, not all zero.")
    return (vector / np.linalg.norm(vector)).tolist()
