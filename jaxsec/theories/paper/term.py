"""The paper's secular Hamiltonian, as a term of the flow."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.tracing import kept
from jaxsec.orbits.system import System
from jaxsec.secular.hamiltonian import Own
from jaxsec.secular.tables import RowTerm, harmonics_of
from jaxsec.symbolic.paper.normalize import PaperSeries
from jaxsec.symbolic.secular_table import tabulate

# Tables are padded to these sizes, so that several series share one compilation.
_ACTIONS, _ROWS, _COLUMNS, _HARMONICS = (12,), (64, 320, 640), (28, 64), (32, 96, 160)


class PaperTerm(RowTerm):
    """A series in δL and the system's units, for a flow with G m0 = a1 = 1."""

    scales: Array  # δL = scales[0] · L − scales[1], and Z is scales[2] times the series
    action_powers: Array
    kepler: Array
    coefficients: Array

    @classmethod
    def compile(cls, system: System, series: PaperSeries) -> "PaperTerm":
        table = tabulate(series.normal.substituted(sigma=1), "delta_L", series.planar)
        (harmonics, harmonic_of), gm0 = harmonics_of(table.rows), (1 - system.mu) * system.gm
        term = (
            1.0 * table.denominator,
            _padded(harmonics, (), _HARMONICS),
            _padded(np.array([harmonic_of, table.rows[:, 2]], dtype=int), (), _ROWS),
            np.array([np.sqrt(gm0 * system.a1), np.sqrt(gm0 * series.a), system.a1 / gm0]),
            _padded(1.0 * table.action_powers, _ACTIONS),
            _padded(table.kepler, _ACTIONS),
            _padded(table.coefficients.swapaxes(1, 2), _ACTIONS, _COLUMNS, _ROWS),
        )
        highest = max(12, int(np.abs(table.rows).max(initial=0)))
        return kept(lambda: cls(*term[:3], highest, *term[3:]))  # type: ignore[arg-type]

    def kepler_energy(self, action: Array) -> Array:
        return self.kepler @ self._monomials(action)

    def kepler_rate(self, action: Array) -> Array:
        return jax.grad(self.kepler_energy)(action)

    def tables(self, action: Array, eta: Array, own: Own) -> Array:
        both = jnp.stack(jax.jvp(self._monomials, (action,), (1.0,)))
        return jnp.tensordot(both, self.coefficients, 1)

    def _monomials(self, action: Array) -> Array:
        excess = self.scales[0] * action - self.scales[1]
        # δL may be exactly zero, where `pow` has no second derivative.
        return self.scales[2] * jnp.where(excess == 0, 1e-30, excess) ** self.action_powers


def _padded(array: np.ndarray, *choices: tuple[int, ...]) -> np.ndarray:
    """With zeros added, up to the first of each axis's sizes that is large enough."""
    sizes = [
        next((size for size in sizes if size >= own), own)
        for own, sizes in zip(array.shape, choices, strict=True)
    ]
    return np.pad(array, [(0, size - own) for own, size in zip(array.shape, sizes, strict=True)])
