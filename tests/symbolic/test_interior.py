"""The interior normal form's polynomials, against published ones and quadrature."""

import numpy as np
import pytest
import sympy as sp
from scipy.special import eval_legendre

from jaxsec.symbolic.interior import fast, slow
from jaxsec.symbolic.interior.parts import hamiltonian_parts

e1, beta, ex, jx, ez, jz, e2 = sp.symbols("e1 beta ex jx ez jz e2")
R = sp.Rational


def test_the_quadrupole_and_the_octupole_are_those_of_katz_dong_and_malhotra():
    quadrupole = R(3, 4) * (jz**2 / 2 + e2 - R(5, 2) * ez**2 - R(1, 6))
    octupole = ex * (R(1, 5) - R(8, 5) * e2 + 7 * ez**2 - jz**2) - 2 * ez * jx * jz
    assert sp.expand(slow.first_order(2).as_expr() - quadrupole) == 0
    assert sp.expand(slow.first_order(3).as_expr() - R(75, 64) * e1 * octupole) == 0


def test_browns_term_under_a_circular_perturber_is_tremaines():
    published = -R(9, 64) * jz * (1 + 24 * e2 - 15 * ez**2 - jz**2)
    assert sp.expand(slow.brown(2, 2).as_expr().subs({e1: 0, beta: 0}) - published) == 0


def test_lunar_theory_comes_out():
    """Delaunay's rates of the perigee and the node, in m = n1/n with the observed n."""
    action, mu, m, loss, tilt = sp.symbols("L mu m loss tilt", positive=True)
    # Poincaré's actions L − G and G − H are conjugate to −ϖ and −Ω, and the mean over ω drops.
    eta = 1 - loss / action
    orbit = {e2: 1 - eta**2, jz: eta - tilt / action, ez: 0, e1: 0, beta: 0}
    energy = sum(
        part.size(mu, action, sp.sqrt(mu), 1) * part.polynomial.as_expr().subs(orbit)
        for part in hamiltonian_parts(2, 3)
    )
    here = {action: 1, loss: 0, tilt: 0, mu: m**2}
    n = 1 + energy.diff(action).subs(here)
    expected = {
        loss: R(3, 4) * m**2 + R(225, 32) * m**3 + R(4071, 128) * m**4,
        tilt: -R(3, 4) * m**2 + R(9, 32) * m**3 + R(273, 128) * m**4,
    }
    for variable, series in expected.items():
        difference = -energy.diff(variable).subs(here) / n - series.subs(m, m / n)
        assert sp.series(difference, m, 0, 5).removeO() == 0


@pytest.mark.parametrize("degree", [2, 3, 4, 7])
def test_a_mean_multipole_equals_its_quadrature(degree):
    e, u = 0.83, np.array([2, -3, 6]) / 7
    anomaly, eta = np.linspace(0, 2 * np.pi, 64, endpoint=False), np.sqrt(1 - e**2)
    r, along = 1 - e * np.cos(anomaly), (np.cos(anomaly) - e) * u[0] + eta * np.sin(anomaly) * u[1]
    expected = np.mean(r ** (degree + 1) * eval_legendre(degree, along / r))
    found = fast.mean_multipole(degree)(e * u[0], (eta * u[2]) ** 2, e**2)
    assert float(found) == pytest.approx(expected, rel=1e-10)
