"""The perturbers' mean orbits at any time, in units with gm = 1."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.shapes import Numbers

# Every system has this many modes, so that all share their compiled functions.
_MODES = 4


class Modes(NamedTuple):
    """Σ (real + i imaginary) exp(i frequency t), for each perturber."""

    frequencies: Numbers  # (modes,)
    real: Numbers  # (..., modes)
    imaginary: Numbers

    def at(self, t: ArrayLike) -> tuple[Array, Array]:
        cos, sin = stored((jnp.cos(self.frequencies * t), jnp.sin(self.frequencies * t)))
        return (
            jnp.sum(self.real * cos - self.imaginary * sin, -1),
            jnp.sum(self.real * sin + self.imaginary * cos, -1),
        )

    def padded(self, time_unit: float) -> "Modes":
        """To the common size, and with time counted in `time_unit`."""
        extra = 0, _MODES - len(self.frequencies)
        amplitudes = (np.pad(part, ((0, 0), extra)) for part in self[1:])
        return Modes(np.pad(self.frequencies * time_unit, extra), *amplitudes)


class Motion(NamedTuple):
    """Of one perturber, or of several along a first axis.

    Each is a binary with all the other mass. Its e exp(iϖ) and sin i exp(iΩ) are sums of modes,
    in a fixed frame of its own. A fixed orbit has one mode, of frequency zero.
    """

    mu: Numbers
    a1: Numbers
    frame: Numbers  # (..., 3, 3): its rows are the axes
    longitude: Numbers  # the mean one, at t = 0
    mean_square_e: Numbers  # over all time, the fast modes included
    apse: Modes
    pole: Modes

    @property
    def n1(self) -> Numbers:
        return self.a1**-1.5

    def one(self, index: int | Array) -> "Motion":
        """The perturber with this index."""
        apse, pole = (
            modes._replace(real=modes.real[index], imaginary=modes.imaginary[index])
            for modes in (self.apse, self.pole)
        )
        mu, a1, frame, longitude, mean_square_e = (part[index] for part in self[:5])
        return Motion(mu, a1, frame, longitude, mean_square_e, apse, pole)

    def orbit(self, t: ArrayLike, gain: ArrayLike = 1.0) -> VectorOrbit:
        """The orbits at one time, in the system's frame. `gain` multiplies the modes."""
        (ex, ey), (sx, sy) = jax.tree.map(lambda x: gain * x, (self.apse.at(t), self.pole.at(t)))
        nx, ny, nz = sy, -sx, jnp.sqrt(1 - sx**2 - sy**2)
        longitude, eta = self.longitude + self.n1 * t, jnp.sqrt(1 - ex**2 - ey**2)

        def placed(*parts: Array) -> Array:
            x, y, z = (part[..., None] * self.frame[..., k, :] for k, part in enumerate(parts))
            return x + y + z

        def tilted(x: Array, y: Array) -> Array:
            """By the smallest rotation that takes the z axis to the pole."""
            lift = x * nx + y * ny
            return placed(x - lift * nx / (1 + nz), y - lift * ny / (1 + nz), -lift)

        return VectorOrbit(
            jnp.asarray(self.a1),
            tilted(ex, ey),
            placed(eta * nx, eta * ny, eta * nz),
            tilted(jnp.cos(longitude), jnp.sin(longitude)),
        )
