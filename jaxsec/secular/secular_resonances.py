"""The secular resonances k (g − g_m) + l (s − s_n) = 0 that proper elements name."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.secular.theory import Proper
from jaxsec.secular.thresholds import NEARBY_SECULAR_RESONANCE
from jaxsec.shapes import Numbers

_KNOWN_AS = {
    (1, 0, 5, 0): "nu5",
    (1, 0, 6, 0): "nu6",
    (0, 1, 0, 6): "nu16",
    (1, 1, 6, 6): "z1",
    (2, 1, 6, 6): "z2",
}


class Table(NamedTuple):
    integers: Numbers  # (count, 4): k, l, m, n
    offsets: Numbers  # the modes' part of each frequency
    widths: Numbers  # relative to a linear one's

    def detunings(self, rates: Array, is_forced: Array | bool) -> Array:
        """For `rates` = (g, s). Where nothing is forced, only Kozai's resonance counts."""
        detunings = jnp.abs(self.integers[:, :2] @ rates - self.offsets)
        return jnp.where(is_forced | (np.arange(len(detunings)) == 0), detunings, np.inf)

    def nearby(self, rates: Array, is_forced: Array | bool) -> Array:
        """The integers of the nearest one, or zeros if none is near."""
        distances = self.detunings(rates, is_forced) / self.widths
        is_near = distances.min() < NEARBY_SECULAR_RESONANCE * jnp.abs(rates).sum()
        return self.integers[distances.argmin()] * is_near


def table(rules: Proper) -> Table:
    """Kozai's resonance, the linear ones, and the system's own `combined` ones."""
    g, s = (
        dict(zip(x.numbers, x.frequencies, strict=False)) | dict(enumerate(x.unfollowed, 1))
        for x in (rules.apse, rules.pole)
    )
    linear = [(1, -1, 0, 0), *((1, 0, m, 0) for m in g), *((0, 1, 0, n) for n in s)]
    rows = [*((*row, 1.0) for row in linear), *rules.combined]
    offsets = [k * g.get(m, 0.0) + other * s.get(n, 0.0) for k, other, m, n, _ in rows]
    return Table(np.array(rows)[:, :4].astype(int), np.array(offsets), np.array(rows)[:, 4])


def names(integers: np.ndarray) -> np.ndarray:
    """Of k, l, m, n on a last axis; "" for zeros."""
    kinds, places = np.unique(integers.reshape(-1, 4), axis=0, return_inverse=True)
    written = np.array([_name(*kind) for kind in kinds.tolist()], dtype=object)
    return written[places].reshape(integers.shape[:-1])


def _name(of_g: int, of_s: int, apse: int, pole: int) -> str:
    terms = [
        (of_g, "g"),
        (of_s, "s"),
        (-of_g * bool(apse), f"g{apse}"),
        (-of_s * bool(pole), f"s{pole}"),
    ]
    written = [f"{'+-'[k < 0]} {abs(k) if abs(k) > 1 else ''}{name}" for k, name in terms if k]
    known = _KNOWN_AS.get((of_g, of_s, apse, pole))
    return " ".join([*written, f"({known})"] if known else written).removeprefix("+ ")
