"""One resonance at fixed e, i and orientation, where it is a pendulum in σ and δa:

H = −(3/8) GM δa²/a³ + K(σ).
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.errors import InputError
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.motion import Motion
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System, as_count
from jaxsec.secular.hamiltonian import Own, Point, Term
from jaxsec.secular.verdict import HILL_RADII
from jaxsec.theories.resonant.line import profiles, resonant_angle

if TYPE_CHECKING:
    import sympy as sp

HIGHEST_P = 100
PHASES = 359
# K is a difference of potentials of size 1/a. Below this share of that, its variation is rounding.
_ROUNDING = 2e-16


@dataclass(frozen=True, eq=False)
class Resonance:
    """The resonance `p` : `q` = n1 : n with the `perturber` of that index. Angles are in radians.

    `a` is its mean semi-major axis, with the shift by the secular terms, and `width` the full range
    of a inside the separatrix. σ = p λ − q λ1 − (p − q) ϖ librates about the `centres`, with the
    `periods` if the amplitude is small. `separatrix` is its distance from `a` at the `angles` σ.
    It is zero where the body comes within 3 Hill radii of the perturber. With p < q the orbit lies
    inside the perturber's, and with p = q it shares that; its elements are then about `host_gm`.
    """

    system: System | Planets = field(repr=False)
    perturber: int
    p: int
    q: int
    e: float
    i: float
    a: float
    width: float
    centres: np.ndarray
    periods: np.ndarray
    multipole: int
    angles: np.ndarray = field(repr=False)
    separatrix: np.ndarray = field(repr=False)
    host_gm: float = field(repr=False, default=math.nan)

    @property
    def name(self) -> str:
        """Such as "3:2 with Neptune"."""
        return f"{self.p}:{self.q} with {self._other}"

    @property
    def meaning(self) -> str:
        """On which side of the perturber it lies, in words."""
        p, q = self.p, self.q
        other = self._other if isinstance(self.system, Planets) else "the perturber"
        if p == q:
            return f"On the orbit of {other}, with the same period."
        side, opposite = ("Outside", "inside") if p > q else ("Inside", "outside")
        custom = f" Work on asteroids calls it the {q}:{p}." if p < q else ""
        return (
            f"{side} the orbit of {other}: the body makes {q} revolution{'s' * (q > 1)} while "
            f"{other} makes {p}.{custom} For the one {opposite}, give {q}:{p}."
        )

    @property
    def converges(self) -> bool:
        """Whether the formula's series does: one orbit must lie wholly inside the other."""
        (inner, inner_e), (outer, outer_e) = sorted(
            [(self.a, self.e), (self._binary.a1, self._binary.e1)]
        )
        return self.p != self.q and inner * (1 + inner_e) < outer * (1 - outer_e)

    @cached_property
    def hamiltonian(self) -> "sp.Expr":
        """Up to the degree `multipole`, in the perturber's frame. The numbers have all degrees."""
        from jaxsec.symbolic.resonant import resonant_hamiltonian

        if self.p < self.q and not self.converges:
            raise InputError(
                f"at e = {self.e:g} the {self.name} reaches the perturber's pericentre, where no "
                "series converges: lower e, or use its numbers, which need no series."
            )
        return resonant_hamiltonian(self.p, self.q, self.multipole, self._binary.e1 == 0)

    @property
    def parameters(self) -> "dict[sp.Symbol, float]":
        """The values of the formula's constants, for `subs`."""
        from jaxsec.symbolic import symbols as sym

        own = self._binary
        values = {sym.gm: own.gm, sym.mu: own.mu, sym.a1: own.a1, sym.e1: own.e1, sym.n1: own.n1}
        return values | ({sym.gm0: self.host_gm} if self.p <= self.q else {})

    @property
    def _other(self) -> str:
        if isinstance(self.system, Planets):
            return self.system.perturbers[self.perturber].name or f"perturber {self.perturber}"
        return self.system.name or "the binary"

    @property
    def _binary(self) -> System:
        return (
            self.system if isinstance(self.system, System) else self.system.binaries[self.perturber]
        )


def as_ratio(p: object, q: object, highest: int = HIGHEST_P) -> tuple[int, int]:
    """p : q in lowest terms, if that is within the limit."""
    p, q = as_count("p", p, 1, 10**9), as_count("q", q, 1, 10**9)
    common = math.gcd(p, q)
    if max(p, q) // common > highest:
        raise InputError(
            f"{p}:{q} is past the limit: in lowest terms, give numbers up to {highest}."
        )
    return p // common, q // common


def sampled(
    motions: Motion, others: tuple[Term, ...], shape: Array, t: Array, own: Own
) -> tuple[Array, Array, Array, Array]:
    """a, and σ, K and the clearance (PHASES,), for `shape` = (e, i, node, peri); gm = 1."""
    motion, (p, q) = motions.seen(own.scene).one(own.perturber), own.ratio
    exact = (p / (q * motion.n1)) ** (1 / 3)
    start = Point.from_state(Elements(exact**2, *shape).to_state(1.0))

    def secular(action: Array) -> Array:
        """K's mean over σ, and the other terms."""
        point = start._replace(action=action)
        potential, clearance = profiles(motion, point.to_state()[None], t, own.ratio)
        mean = jnp.mean(potential, where=clearance > HILL_RADII)
        return jnp.nan_to_num(mean) + sum(term.energy(point, t, own) for term in others)

    # n + ∂Z/∂L = (q/p) n1.
    action = (exact**-3 - jax.jvp(secular, (exact,), (jnp.ones(()),))[1]) ** (-1 / 3)
    state = start._replace(action=action).to_state()
    (potential,), (clearance,) = profiles(motion, state[None], t, own.ratio, PHASES)
    angles = resonant_angle(motion, state, t, own.ratio) + 2 * np.pi * np.arange(PHASES) / PHASES
    return action**2, angles % (2 * np.pi), potential, clearance


def analysed(
    a: float, p: int, angles: np.ndarray, potential: np.ndarray, clearance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centres, their periods 2π a/(p √(−3 K″)), and the separatrix √(8 a³ (K − min K)/3)."""
    clear, step = clearance > HILL_RADII, 2 * np.pi / PHASES
    height = np.where(clear, potential - potential.min(where=clear, initial=np.inf), 0)
    if height.max() < _ROUNDING / a:
        return np.zeros(0), np.zeros(0), 0 * height
    # Harmonics that are only rounding would make false centres in a weak resonance.
    spectrum = np.fft.rfft(potential)
    smooth = np.fft.irfft(spectrum * (np.abs(spectrum) > 0.1 * _ROUNDING * PHASES / a), PHASES)
    before, after = np.roll(smooth, 1) - smooth, np.roll(smooth, -1) - smooth
    tops = np.flatnonzero((before < 0) & (after <= 0) & clear)
    bend = -(before + after)[tops]
    centres = (angles[tops] + step * (after - before)[tops] / (2 * bend) + 1e-6) % (
        2 * np.pi
    ) - 1e-6
    periods, order = 2 * np.pi * a * step / (p * np.sqrt(3 * bend)), np.argsort(centres)
    return np.maximum(centres[order], 0), periods[order], np.sqrt(8 * a**3 * height / 3)
