"""The first averaging, over the body's own period, in its eccentric anomaly E; gm = a = 1.

With u the direction of the perturber, A = u·(towards the pericentre) and B = η u·(across it), the
body has r·u = (cos E − e) A + B sin E and r = 1 − e cos E. So each multipole is a polynomial in
cos E and sin E, and so is each of its integrals over the mean anomaly, dℓ = r dE.
"""

from functools import cache

import sympy as sp

from jaxsec.symbolic.interior import circle
from jaxsec.symbolic.interior.circle import Poly

ORBIT, _COS, _SIN, _E, _A, _B = sp.ring("cos sin e A B", sp.QQ)
# A mean depends on u through e·u and (j·u)² alone.
MEANS, _ALONG, _NORMAL, _E2 = sp.ring("e_u j_u2 e2", sp.QQ)
_RADIUS, _ETA2 = 1 - _E * _COS, 1 - _E**2


@cache
def multipole(degree: int) -> Poly:
    """rⁿ Pₙ(cos ψ), by Bonnet's recursion."""
    along = (_COS - _E) * _A + _SIN * _B
    if degree < 2:
        return along**degree
    lower = (2 * degree - 1) * along * multipole(degree - 1)
    return circle.reduced(lower - (degree - 1) * _RADIUS**2 * multipole(degree - 2)) / degree


@cache
def integrated(degree: int, times: int) -> Poly:
    """The `multipole`, integrated so many times over the mean anomaly, with each mean taken off."""
    if not times:
        return multipole(degree) - _mean(multipole(degree))
    periodic = circle.integral(integrated(degree, times - 1) * _RADIUS)
    return periodic - _mean(periodic)


@cache
def mean_multipole(degree: int) -> Poly:
    """The mean of the `multipole` over the mean anomaly, in `MEANS`."""
    return _in_vectors(_mean(multipole(degree)))


@cache
def mean_bracket() -> Poly:
    """½ ⟨{H + ⟨H⟩, χ}⟩ for the quadrupole H ∝ L⁴ and its integral χ ∝ L⁷, in `MEANS`.

    Delaunay's bracket is taken with u as the pole. Where E moves with e at a fixed mean anomaly,
    the two factors 1/r cancel in the pair (ℓ, L), and the mean's weight r cancels the rest.
    """
    total, chi = multipole(2) + _mean(multipole(2)), integrated(2, 1)

    def by_eta(x: Poly) -> Poly:  # e η ∂/∂η at a fixed E
        return _E * _B * x.diff(_B) - _ETA2 * x.diff(_E)

    def by_g(x: Poly) -> Poly:  # η ∂/∂g
        return _B * x.diff(_A) - _ETA2 * _A * x.diff(_B)

    def by_action(x: Poly, power: int) -> Poly:  # e ∂/∂L at a fixed E
        return power * _E * x - by_eta(x)

    def by_momentum(x: Poly) -> Poly:  # e η r ∂/∂G at a fixed ℓ
        return _RADIUS * by_eta(x) - _ETA2 * _SIN * circle.derivative(x)

    tilt = total.diff(_A) * chi.diff(_B) - total.diff(_B) * chi.diff(_A)
    bracket = (
        _ETA2 * circle.derivative(total) * by_action(chi, 7)
        - _ETA2 * circle.derivative(chi) * by_action(total, 4)
        + by_g(total) * by_momentum(chi)
        - by_g(chi) * by_momentum(total)
        + _E * _RADIUS * tilt * (_ETA2 * (1 - _A**2) - _B**2)
    )
    return _in_vectors(circle.mean(bracket).exquo(_E * _ETA2)) / 2


def _mean(polynomial: Poly) -> Poly:
    return circle.mean(polynomial * _RADIUS)


def _in_vectors(mean: Poly) -> Poly:
    """By e·u = e A and (j·u)² = η² (1 − A²) − B²."""
    # The generator of the sine is free in a mean, and stands for (j·u)² here.
    square, total = _ETA2 * (1 - _A**2) - _SIN, ORBIT.zero
    for power in range(0, mean.degree(_B) + 1, 2):
        total += mean.coeff_wrt(_B, power) * square ** (power // 2)
    return MEANS({(a, y, (e - a) // 2): number for (_, y, e, a, _), number in total.items()})
