"""What is missed by holding several perturbers' orbits still, by Laplace and Lagrange; gm = 1.

Their own e exp(iϖ) and poles are sums of modes with the frequencies gₖ. A mode that would force the
amplitude F if it stood still forces F g/(g − gₖ) on a body that precesses at the rate g. The
difference, F gₖ/(g − gₖ), is the doubt in its e, and likewise in its i.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import constant
from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.orbits.motion import Motion
from jaxsec.secular.screening import Layout
from jaxsec.secular.thresholds import PUMPED_BY_MODE
from jaxsec.shapes import Mask, States, Values

# The linear theory places a mode to about this share of its frequency.
_BLUR = 0.1
# Laplace's coefficients are infinite for two orbits of one size.
_NEAREST, _NODES = 0.98, 1024


class MutualModes(NamedTuple):
    """The first axis is for the pericentres, then the poles. The modes rise in frequency."""

    frequencies: np.ndarray  # (2, modes)
    amplitudes: np.ndarray  # (2, perturbers, modes), complex
    a1: np.ndarray
    pole: np.ndarray  # of their mean plane

    @classmethod
    def of(cls, motions: Motion, frame: np.ndarray) -> "MutualModes":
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
        frequencies, amplitudes = [], []
        for matrix, start in ((own - second, motions.e1 * toward), (first - own, poles)):
            values, modes = np.linalg.eigh(matrix / np.outer(root, root))
            order = np.argsort(np.abs(values))
            frequencies.append(values[order])
            amplitudes.append((modes / root[:, None] * (root * start @ modes))[:, order])
        return cls(np.array(frequencies), np.array(amplitudes), a1, frame[2])

    def doubts(self, states: States, layout: Layout) -> tuple[Values, Mask]:
        """Those in e and in i, (rows, 2); and whether a mode is resonant."""
        kernel = Kernel.by_row(_doubts, self, size=256)
        return in_chunks(kernel, np.ones(len(states), bool), constant(states), layout)


def _doubts(modes: MutualModes, state: Array, layout: Layout) -> tuple[Array, Array]:
    """By its share of the precession, each perturber forces its own pole and 5 α/4 of its own e."""
    orbit = LocalOrbit.from_state(state)
    c, ratio = orbit.normal @ modes.pole, jnp.minimum(modes.a1 / orbit.a, orbit.a / modes.a1)
    each = layout.precession / jnp.where(layout.outside, 1.0, 1 - jnp.minimum(ratio**2, 0.5)) ** 2
    rates = each.sum() * jnp.stack([jnp.sign(c) * (5 * c**2 - 1) / 2 - c, -c])
    shares = jnp.stack([1.25 * ratio * each, each]) / each.sum()
    sizes, speeds = jnp.abs((shares[..., None] * modes.amplitudes).sum(1)), abs(modes.frequencies)
    distances = jnp.abs(rates[:, None] - modes.frequencies) - _BLUR * speeds
    doubts = (sizes * speeds / jnp.maximum(distances, _BLUR * speeds / 5 + 1e-300)).sum(1)
    return jnp.minimum(doubts, 1), (doubts > 1.5 * sizes.sum(1) + PUMPED_BY_MODE).any()
