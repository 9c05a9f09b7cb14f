"""The binary, and the presets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, attrgetter
from typing import Any

import jax
import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_floats
from jaxsec.orbits.quantities import HasUnits, Kind, as_number
from jaxsec.orbits.quantities import as_count as as_count
from jaxsec.orbits.quantities import check_exterior as check_exterior

_NUMBERS: dict[str, Kind] = {"gm": "gm", "mu": None, "a1": "length", "e1": None}
_LABELS = ("name", "length_unit", "time_unit")
_RANGES = {
    # Their cubes must stay within floats.
    "gm": "must be positive, from 1e-60 to 1e60.",
    "a1": "must be positive, from 1e-60 to 1e60.",
    "mu": "is outside (0, 1/2]: give the lighter body's share of the total mass, m1/(m0 + m1).",
    "e1": "is outside [0, 1): the binary must be bound.",
}


@dataclass(frozen=True)
class System:
    """A binary in the xy plane, with the perturber at pericentre on the +x axis at t = 0.

    `gm` is G(m0 + m1), `mu` is m1/(m0 + m1), and `a1` and `e1` belong to the orbit of the
    perturber m1 about the primary m0. Any consistent units serve. Quantities, here and in every
    call with this system, are converted to `length_unit` and `time_unit`; `gm` may then be a mass.

    Each number may be traced, or an array that broadcasts against the states' leading axes. An
    impossible number raises `InputError`; in an array it makes its orbits `invalid` instead.
    """

    gm: Any
    mu: Any
    a1: Any
    e1: Any = 0.0
    name: str = field(default="", kw_only=True, compare=False)
    length_unit: str = field(default="", kw_only=True, compare=False)
    time_unit: str = field(default="", kw_only=True, compare=False)

    def __post_init__(self) -> None:
        settle_units(self)
        for key, kind in _NUMBERS.items():
            if isinstance(value := getattr(self, key), str | None):
                value = as_number(key, value)
            value = as_floats(key, value, kind, self)
            is_number = isinstance(value, np.ndarray) and not value.ndim
            object.__setattr__(self, key, as_number(key, value) if is_number else value)
        try:
            self.shape  # noqa: B018  (for its check)
        except ValueError:
            shapes = {key: np.shape(getattr(self, key)) for key in _NUMBERS}
            raise InputError(
                f"the system's numbers have the shapes {shapes}: give each one value, or one for "
                "each binary."
            ) from None
        for key, holds in self._in_range().items():
            if holds is False:
                raise InputError(f"{key} = {getattr(self, key):g} {_RANGES[key]}")

    def _in_range(self) -> dict[str, Any]:
        return {
            "gm": (self.gm > 1e-60) & (self.gm < 1e60),
            "a1": (self.a1 > 1e-60) & (self.a1 < 1e60),
            "mu": (self.mu > 0) & (self.mu <= 0.5),
            "e1": (self.e1 >= 0) & (self.e1 < 1),
        }

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the array of binaries; () for one."""
        return np.broadcast_shapes(*(np.shape(getattr(self, key)) for key in _NUMBERS))

    @property
    def is_valid(self) -> Any:
        """Whether each binary of an array is possible."""
        return reduce(and_, self._in_range().values())

    @property
    def n1(self) -> Any:
        """The binary's mean motion, from Kepler's third law with the total mass."""
        with np.errstate(all="ignore"):
            return (self.gm / self.a1**3) ** 0.5

    @property
    def period(self) -> Any:
        """The binary's period."""
        return 2 * math.pi / self.n1

    @property
    def state_unit(self) -> Any:
        """(a1, a1, a1, n1 a1, n1 a1, n1 a1): a state over this has gm = a1 = n1 = 1."""
        return state_unit(self.a1, self.n1)


def _rebuilt(labels: tuple[str, ...], numbers: Iterable[object]) -> System:
    """Without the checks, since JAX puts placeholders in the numbers' places."""
    system = object.__new__(System)
    vars(system).update(zip((*_LABELS, *_NUMBERS), (*labels, *numbers), strict=True))
    return system


jax.tree_util.register_pytree_node(
    System, lambda x: (attrgetter(*_NUMBERS)(x), attrgetter(*_LABELS)(x)), _rebuilt
)


def state_unit(length: Any, frequency: Any) -> Any:
    """(..., 6): three lengths and three speeds."""
    length, speed = (x[..., None] if np.ndim(x) else x for x in (length, length * frequency))
    return length * np.repeat([1.0, 0.0], 3) + speed * np.repeat([0.0, 1.0], 3)


def settle_units(system: object) -> None:
    """Keep a frozen system's units as text, also where they were given as astropy's."""
    for key in ("length_unit", "time_unit"):
        label = "" if (unit := getattr(system, key)) is None else str(unit)
        object.__setattr__(system, key, "au" if label == "AU" else label)


def settle_numbers(frozen: object, units: HasUnits | None, **kinds: Kind) -> None:
    """Replace these fields of a frozen dataclass by floats in the given units."""
    for key, kind in kinds.items():
        object.__setattr__(frozen, key, as_number(key, getattr(frozen, key), kind, units))


def check_binary(system: object) -> None:
    """Raise unless `system` is one binary, of plain numbers."""
    if not isinstance(system, System):
        raise InputError(f"system is a {type(system).__name__}: this takes one binary, a System.")
    for key in _NUMBERS:
        if not isinstance(getattr(system, key), float):
            raise InputError(
                f"the system's {key} is an array or is traced, but this takes one binary: give "
                "plain numbers."
            )


def check_distance(a: float, a1: float) -> None:
    """Raise for an orbit so far out that floats cannot tell its resonances apart."""
    if a > 1e9 * a1:
        raise InputError(f"a = {a:g} is over 1e9 times the perturber's a1: check the units.")


def _sun_jupiter() -> System:
    """Rossi & Efthymiopoulos (2023), section 3.2, where G m0 = 4π² au³/yr²."""
    mu = 9.5364e-4
    gm = 4 * math.pi**2 / (1 - mu)
    return System(gm, mu, 5.2044, 0.0489, name="Sun–Jupiter", length_unit="au", time_unit="yr")


def _pluto_charon() -> System:
    """GM in km³/s² from Brozović & Jacobson (2024, AJ 167, 256); a1 follows from the period."""
    pluto, charon, period = 869.3, 106.1, 6.38723
    gm = (pluto + charon) * 86400.0**2
    a1 = (gm * (period / (2 * math.pi)) ** 2) ** (1 / 3)
    mu = charon / (pluto + charon)
    return System(gm, mu, a1, 0.0, name="Pluto–Charon", length_unit="km", time_unit="d")


def _kepler_16() -> System:
    """Doyle et al. (2011, Science 333, 1602), with masses in Suns of 4π² au³/yr²."""
    primary, secondary = 0.6897, 0.20255
    gm, mu = 4 * math.pi**2 * (primary + secondary), secondary / (primary + secondary)
    return System(gm, mu, 0.22431, 0.15944, name="Kepler-16", length_unit="au", time_unit="yr")


SUN_JUPITER = _sun_jupiter()
PLUTO_CHARON = _pluto_charon()
KEPLER_16 = _kepler_16()
PRESETS = {"sun-jupiter": SUN_JUPITER, "pluto-charon": PLUTO_CHARON, "kepler-16": KEPLER_16}
