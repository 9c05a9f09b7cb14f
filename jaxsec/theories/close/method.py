"""One perturber's torus on batches: which orbits it serves, and on which grid; gm = 1."""

import numpy as np

from jaxsec.batch.chunks import SKIP, Kernel, in_cases, in_chunks, merged
from jaxsec.batch.tracing import constant, kept, xp
from jaxsec.orbits.motion import Motion
from jaxsec.secular.lie_map import map_kernel
from jaxsec.secular.screening import shape_of
from jaxsec.secular.verdict import Verdict
from jaxsec.shapes import Codes, Mask, Paths, States, Values
from jaxsec.theories.close.assessment import assess
from jaxsec.theories.close.correction import SAMPLES, Fit, exact_slopes, fitted, scattered
from jaxsec.theories.close.torus import Torus

# Orbits are close if their pericentre is within this many times the perturber's apocentre.
CLOSE = 3.6
# From this μ on, the map is of second order and the Hamiltonian of third.
HEAVY = 0.005
# Nodes in ℓ, and in M1 for a perturber whose e1 is below or above the third number.
_BODY_NODES, _PERTURBER_NODES, _ECCENTRIC = (105, 675), (45, 135), 0.55


class CloseMethod:
    """A row's `grid` is the index of its torus, or SKIP where the closed form serves it."""

    def __init__(self, motion: Motion, e1: float, strengths: np.ndarray) -> None:
        self.apocentre, self.order = float(motion.a1) * (1 + e1), 1 + int(motion.mu >= HEAVY)
        self.motion, strengths = kept(lambda: (motion, strengths))
        columns = _PERTURBER_NODES[e1 > _ECCENTRIC]
        self.tori = [
            Torus(self.motion, strengths, (rows, columns), self.order) for rows in _BODY_NODES
        ]

    def is_close(self, states: States) -> Mask:
        return shape_of(states)[2] < CLOSE * self.apocentre

    def grid(self, states: States) -> Codes:
        """The first that holds the harmonics of the passage through pericentre.

        Those of the multipole j peak at s = j (df/dℓ), and beyond it they fall as exp(−ξ s), with
        ξ = arcosh(1/e) − η.
        """
        inverse_a, e, pericentre = shape_of(states)
        eta = xp.sqrt(1 - e**2)
        decay = xp.arccosh(xp.divide(1, e)) - eta
        highest = xp.clip(xp.divide(9, xp.log(pericentre / self.apocentre)), 4, 22)
        needed = xp.divide(8, decay) + 0.7 * highest * xp.divide((1 + e) ** 2, eta**3)
        index = sum((needed > rows // 2) * 1 for rows in _BODY_NODES)
        served = self.is_close(states) & (inverse_a > 0) & (index < len(_BODY_NODES))
        return xp.where(served, index, SKIP)

    def transform(self, direction: float, states: States, t: Values, grid: Codes) -> States:
        return in_cases(
            [map_kernel(torus, direction, size=1) for torus in self.tori], grid, states, t
        )

    def assess(self, states: States, t: Values, grid: Codes) -> Verdict:
        kernels = [Kernel.by_row(assess, torus) for torus in self.tori]
        return in_cases(kernels, grid, *constant((states, t)))

    def tangent(self, states: States, t: Values, grid: Codes) -> Fit:
        """The correction at these mean states alone."""
        slopes = xp.where(grid[:, None] == SKIP, 0.0, self._slopes(states, t, grid))
        return Fit.zero(len(grid))._replace(tangent=slopes)

    def fit(self, paths: Paths, t: Values, grid: Codes) -> Fit:
        """The correction along rough `paths` (rows, SAMPLES, 6) at the times t (rows, SAMPLES)."""
        active = grid != SKIP
        samples = in_chunks(Kernel.by_row(scattered, size=16), active, paths)
        t = xp.hstack([t, t[:, :1]])
        slopes = self._slopes(samples.reshape(-1, 6), t.reshape(-1), xp.repeat(grid, SAMPLES + 1))
        slopes = slopes.reshape(len(grid), SAMPLES + 1, 7)
        fit = in_chunks(Kernel.by_row(fitted, self.motion), active, samples, t, slopes)
        return merged(active, fit, Fit.zero(len(grid)))

    def _slopes(self, states: States, t: Values, grid: Codes) -> Values:
        return in_cases(
            [Kernel.by_row(exact_slopes, torus) for torus in self.tori], grid, states, t
        )
