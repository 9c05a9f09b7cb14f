"""One perturber's torus on batches: which orbits it serves, and on which grid; gm = 1."""

import numpy as np

from jaxsec.batch.chunks import SKIP, in_cases, in_chunks, merged
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import constant, kept, xp
from jaxsec.orbits.motion import Motion
from jaxsec.secular.lie_map import map_kernel
from jaxsec.secular.screening import shape_of
from jaxsec.secular.verdict import Verdict
from jaxsec.shapes import Codes, Mask, Paths, States, Values
from jaxsec.theories.close.assessment import assess
from jaxsec.theories.close.correction import Fit, exact_slopes, fitted, scattered
from jaxsec.theories.close.torus import Torus

# Orbits are close if their pericentre is within this many times the perturber's apocentre.
CLOSE = 3.6
# From this μ on, the map is of second order and the Hamiltonian of third.
HEAVY = 0.005
# Nodes in ℓ and in M1, for a map of first and of second order. Each grid is compiled by itself.
_GRIDS = {1: [(96, 48), (576, 48)], 2: [(60, 32), (160, 48), (576, 48)]}
# Samples for a fit: the correction is 1% of the rates or less in the first case, and up to 20%.
SAMPLES = {1: 7, 2: 12}
# From this e1 on, the perturber needs three times its nodes.
_ECCENTRIC = 0.55


class CloseMethod:
    """A row's `grid` is the index of its torus, or SKIP where the closed form serves it."""

    def __init__(self, motion: Motion, e1: float, strengths: np.ndarray) -> None:
        self.apocentre, self.order = float(motion.a1) * (1 + e1), 1 + int(motion.mu >= HEAVY)
        self.motion, strengths = kept(lambda: (motion, strengths))
        self.e1, finer = e1, 3 if e1 > _ECCENTRIC else 1
        self.tori = [
            Torus(self.motion, strengths, (rows, finer * columns), self.order)
            for rows, columns in _GRIDS[self.order]
        ]

    def is_close(self, states: States) -> Mask:
        return shape_of(states)[2] < CLOSE * self.apocentre

    def grid(self, states: States) -> Codes:
        """The first that holds the harmonics of the passage through pericentre.

        Those of the multipole j peak at s = j (df/dℓ), and beyond it they fall as exp(−ξ s), with
        ξ = arcosh(1/e) − η. Multipoles count until they have fallen by exp(−9), harmonics until
        exp(−8), and the peaks of the last 30% of the multipoles may lie outside.
        """
        inverse_a, e, pericentre = shape_of(states)
        eta = xp.sqrt(1 - e**2)
        decay = xp.arccosh(xp.divide(1, e)) - eta
        highest = xp.clip(xp.divide(9, xp.log(pericentre / self.apocentre)), 4, 22)
        needed = xp.divide(8, decay) + 0.7 * highest * xp.divide((1 + e) ** 2, eta**3)
        turning = highest * (1 + self.e1)
        shapes = [torus.shape for torus in self.tori]
        index = sum(
            1 * ((2 * needed > rows) | ((2 * turning > columns) & (columns < shapes[-1][1])))
            for rows, columns in shapes
        )
        served = self.is_close(states) & (inverse_a > 0) & (index < len(shapes))
        return xp.where(served, index, SKIP)

    def transform(self, direction: float, states: States, t: Values, grid: Codes) -> States:
        kernels = [map_kernel(torus, direction, size=1) for torus in self.tori]
        return in_cases(kernels, grid, states, t, seldom=True)

    def assess(self, states: States, t: Values, grid: Codes) -> Verdict:
        kernels = [Kernel.by_row(assess, torus) for torus in self.tori]
        return in_cases(kernels, grid, *constant((states, t)), seldom=True)

    def tangent(self, states: States, t: Values, grid: Codes) -> Fit:
        """The correction at these mean states alone."""
        slopes = xp.where(grid[:, None] == SKIP, 0.0, self._slopes(states, t, grid))
        return Fit.zero(len(grid))._replace(tangent=slopes)

    def fit(self, paths: Paths, t: Values, grid: Codes) -> Fit:
        """The correction along rough `paths` (rows, samples, 6) at the times t (rows, samples)."""
        active = grid != SKIP
        samples = in_chunks(Kernel.by_row(scattered, size=16), active, paths, seldom=True)
        t = xp.hstack([t, t[:, :1]])
        slopes = self._slopes(samples.reshape(-1, 6), t.reshape(-1), xp.repeat(grid, t.shape[1]))
        slopes = slopes.reshape(len(grid), t.shape[1], 7)
        fit = in_chunks(Kernel.by_row(fitted, self.motion), active, samples, t, slopes, seldom=True)
        return merged(active, fit, Fit.zero(len(grid)))

    def _slopes(self, states: States, t: Values, grid: Codes) -> Values:
        kernels = [Kernel.by_row(exact_slopes, torus) for torus in self.tori]
        return in_cases(kernels, grid, states, t, seldom=True)
