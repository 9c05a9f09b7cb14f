"""What is missed by holding several perturbers' orbits still, by Laplace and Lagrange; gm = 1.

Their own e exp(iϖ) and poles are sums of modes with the frequencies gₖ. A mode that would force the
amplitude F if it stood still forces F g/(g − gₖ) on a body that precesses at the rate g. The
difference, F gₖ/(g − gₖ), is the doubt in its e, and likewise in its i.
"""

from typing import NamedTuple

import numpy as np

from jaxsec.batch.tracing import xp
from jaxsec.orbits.motion import Motion
from jaxsec.secular.screening import shape_of
from jaxsec.shapes import Mask, States, Values
from jaxsec.theories.close.torus import DEGREES

# The linear theory places a mode to about this share of its frequency.
_BLUR = 0.1
# A mode is resonant if it forces this much more than one and a half times what it would at rest.
_PUMPED = 0.03
# Laplace's coefficients are infinite for two orbits of one size.
_NEAREST, _NODES = 0.98, 1024


class MutualModes(NamedTuple):
    """Each array is (2, modes): of the pericentres, then of the poles, by rising frequency."""

    frequencies: np.ndarray
    amplitudes: np.ndarray  # F: that of the pericentres is over the body's a
    strengths: np.ndarray  # `ring_strengths`, summed over the perturbers
    pole: np.ndarray  # of their mean plane

    @classmethod
    def of(cls, motions: Motion, strengths: np.ndarray, frame: np.ndarray) -> "MutualModes":
        """`frame` is that of the mean plane."""
        mu, a1, axes = np.asarray(motions.mu), np.asarray(motions.a1), motions.frame @ frame.T
        ratio = np.minimum(np.minimum.outer(a1, a1) / np.maximum.outer(a1, a1), _NEAREST)
        angles = 2 * np.pi * np.arange(_NODES) / _NODES
        kernel = (1 - 2 * ratio[..., None] * np.cos(angles) + ratio[..., None] ** 2) ** -1.5
        # Times L = μ √a1 the couplings are symmetric.
        coupling = np.outer(mu, mu) * ratio / np.maximum.outer(a1, a1) * (1 - np.eye(len(mu)))
        first, second = (coupling * (kernel @ np.cos(k * angles)) / (2 * _NODES) for k in (1, 2))
        own, root = np.diag(first.sum(1)), np.sqrt(mu * np.sqrt(a1))
        toward, poles = (axes[:, k, 0] + 1j * axes[:, k, 1] for k in (0, 2))
        shares = mu * a1**2 / np.sum(mu * a1**2)
        frequencies, amplitudes = [], []
        for matrix, start, weights in (
            (own - second, np.sqrt(motions.mean_square_e) * toward, 1.25 * a1 * shares),
            (first - own, poles, shares),
        ):
            values, modes = np.linalg.eigh(matrix / np.outer(root, root))
            order = np.argsort(np.abs(values))
            frequencies.append(values[order])
            amplitudes.append(np.abs((weights / root) @ modes * (root * start @ modes))[order])
        return cls(np.array(frequencies), np.array(amplitudes), strengths, frame[2])

    def doubts(self, states: States) -> tuple[Values, Mask]:
        """Those in e and in i, (rows, 2); and whether a mode is resonant."""
        inverse_a, e, _ = shape_of(states)
        normal = xp.cross(states[:, :3], states[:, 3:])
        p = (normal**2).sum(1)
        c = xp.divide(normal @ self.pole, xp.sqrt(p))
        coplanar = xp.power(p[:, None], -1.0 * DEGREES) @ (
            self.strengths * DEGREES * (DEGREES + 1) / 2
        )
        factors = xp.stack([xp.sign(c) * (5 * c**2 - 1) / 2 - c, -c], 1)
        rates = (xp.power(inverse_a, 1.5) * coplanar)[:, None] * factors
        sizes = xp.stack([inverse_a, 1 + 0 * e], 1)[..., None] * self.amplitudes
        speeds = np.abs(self.frequencies)
        distances = abs(rates[..., None] - self.frequencies) - _BLUR * speeds
        doubts = (sizes * speeds / xp.maximum(distances, _BLUR * speeds / 5 + 1e-300)).sum(2)
        return xp.minimum(doubts, 1), (doubts > 1.5 * sizes.sum(2) + _PUMPED).any(1)
