"""The perturbers' mean orbits at any time, as one orbit sees them from its host."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.xla import stored
from jaxsec.orbits.angles import cos_sin
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.orbits.vectors import Vector
from jaxsec.shapes import Numbers

# Modes come in multiples of this, so that systems share their compiled functions.
_MODES = 4
SECONDARY = -1
# NumPy's arrays with a row for each orbit between the kernels, and JAX's for one orbit inside them.
Either = Any


class Scene(NamedTuple):
    """What each orbit has beside its state. Its units are those in which its host has gm = 1.

    The `host` is the central body with so many of the innermost perturbers, or a binary's
    `SECONDARY`. `mu` and `e1` multiply those of a `Motion`, in which a binary has ones: so its
    numbers are operands, with derivatives, and one compiled function serves every binary.
    """

    t: Either
    host: Either
    share: Either  # the host's, of the total mass
    mu: Either
    e1: Either
    units: Any = None  # (2,): the binary's a1 and n1 in the user's units, for an added term


class Pair(NamedTuple):
    """The perturber's mass over the host's, and its eccentricity.

    The host of an exterior orbit is the whole binary, and n1 = 1. That of an interior one is a
    member, so that `mu` may exceed 1, and n1 = √(1 + mu).
    """

    mu: Either
    e1: Either


class Modes(NamedTuple):
    """`factor` Σ (real + i imaginary) exp(i frequency t), for each perturber.

    The factor stands apart, so that all orbits of a batch share one matrix of amplitudes.
    """

    frequencies: Either  # (modes,)
    real: Either  # (..., modes)
    imaginary: Either
    factor: Either = 1.0

    @classmethod
    def of(cls, frequencies: np.ndarray, amplitudes: np.ndarray) -> "Modes":
        """From complex `amplitudes` (perturbers, modes)."""
        extra = 0, -len(frequencies) % _MODES
        amplitudes = np.pad(amplitudes, ((0, 0), extra))
        return cls(np.pad(frequencies, extra), 1.0 * amplitudes.real, 1.0 * amplitudes.imag)

    def at(self, t: ArrayLike) -> tuple[Array, Array]:
        cos, sin = stored(cos_sin(jnp.multiply(self.frequencies, t)))
        if self.real.ndim == 1 or len(self.frequencies) == _MODES:
            parts = self.real * cos - self.imaginary * sin, self.real * sin + self.imaginary * cos
            real, imaginary = (part.sum(-1) for part in parts)
        else:
            real = cos @ self.real.T - sin @ self.imaginary.T
            imaginary = sin @ self.real.T + cos @ self.imaginary.T
        return self.factor * real, self.factor * imaginary


class Motion(NamedTuple):
    """Of one perturber, or of several along a first axis; as given, in units of the total mass.

    Each is a binary with all the other mass. Its e exp(iϖ) and sin i exp(iΩ) are sums of modes,
    in a fixed frame of its own. A fixed orbit has one mode, of frequency zero.
    """

    mu: Either
    a1: Either
    e1: Either  # of today, by which an orbit is said to cross it
    n1: Either
    frame: Either  # (..., 3, 3): its rows are the axes
    longitude: Either  # the mean one is this + n1 t + the real part of `inequality`
    mean_square_e: Either  # over all time, the modes that are left out included
    rank: Either  # how many perturbers are inside it
    outside: Either  # whether it is no part of the host
    apse: Modes
    pole: Modes
    inequality: Modes

    @property
    def pair(self) -> Pair:
        return Pair(self.mu, self.e1)

    @property
    def axes(self) -> Any:
        """For `vmap` over the perturbers."""
        return Motion._make([0] * (len(self) - 3) + [Modes._make([None, 0, 0, None])] * 3)

    def one(self, index: int | Numbers | slice | None) -> "Motion":
        """The perturber with this index. None gives a lone one its axis back."""
        modes = (x._replace(real=x.real[index], imaginary=x.imaginary[index]) for x in self[-3:])
        return Motion._make([*(part[index] for part in self[:-3]), *modes])

    def seen(self, scene: Scene) -> "Motion":
        """About one orbit's host, with gm = 1. From the secondary, the primary is the perturber."""
        mu, is_moon = self.mu * scene.mu, scene.host == SECONDARY
        pace, side = jax.lax.rsqrt(scene.share), jnp.where(is_moon, -1.0, 1.0)
        apse, pole, inequality = (x._replace(frequencies=x.frequencies * pace) for x in self[-3:])
        return self._replace(
            mu=jnp.where(is_moon, 1 - mu, mu) / scene.share,
            e1=self.e1 * scene.e1,
            n1=self.n1 * pace,
            frame=self.frame * jnp.stack([side, side, side**2])[:, None],
            mean_square_e=self.mean_square_e * scene.e1**2,
            outside=self.rank >= scene.host,
            apse=apse._replace(factor=apse.factor * scene.e1),
            pole=pole,
            inequality=inequality,
        )

    def mean_longitude(self, t: ArrayLike) -> Array:
        return self.longitude + self.n1 * t + self.inequality.at(t)[0]

    def orbit(self, t: ArrayLike, gain: ArrayLike = 1.0) -> VectorOrbit:
        """The orbits at one time, in the system's frame. `gain` multiplies the modes."""
        (ex, ey), first, second, pole = self.ellipse(t, gain)
        (cos, sin), eta = cos_sin(self.mean_longitude(t)), jnp.sqrt(1 - ex**2 - ey**2)
        vectors = first * ex + second * ey, pole * eta, first * cos + second * sin
        return VectorOrbit(jnp.asarray(self.a1), *(v.array for v in vectors))

    def ellipse(
        self, t: ArrayLike, gain: ArrayLike = 1.0
    ) -> tuple[tuple[Array, Array], Vector, Vector, Vector]:
        """e exp(iϖ), and the frame's axes after the smallest rotation that takes z to the pole."""
        (ex, ey), (sx, sy) = jax.tree.map(lambda x: gain * x, (self.apse.at(t), self.pole.at(t)))
        x, y, z = map(Vector.of, jnp.unstack(jnp.asarray(self.frame), axis=-2))
        lean, nz = x * sy - y * sx, jnp.sqrt(1 - sx**2 - sy**2)
        lift = lean * (1 / (1 + nz)) + z
        return (ex, ey), x - lift * sy, y + lift * sx, lean + z * nz


def fixed_motions(
    mu: np.ndarray, a1: np.ndarray, e1: np.ndarray, frame: np.ndarray, anomaly: np.ndarray
) -> Motion:
    """Of perturbers that keep their orbits, with the pericentre on each frame's first axis."""
    rank = np.argsort(np.argsort(a1, kind="stable"))
    apse, none = (Modes.of(np.zeros(1), x[:, None]) for x in (e1, 0 * e1))
    return Motion(mu, a1, e1, a1**-1.5, frame, anomaly, e1**2, rank, rank < 0, apse, none, none)
