"""The binary, and the presets."""

import math
from dataclasses import dataclass, field

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.quantities import HasUnits, Kind, as_number


@dataclass(frozen=True)
class System:
    """A binary in the xy plane, with the perturber at pericentre on the +x axis at t = 0.

    `gm` is G(m0 + m1), `mu` is m1/(m0 + m1), and `a1` and `e1` belong to the orbit of the
    perturber m1 about the primary m0. Any consistent units serve. Quantities, here and in every
    call with this system, are converted to `length_unit` and `time_unit`; `gm` may then be a mass.
    """

    gm: float
    mu: float
    a1: float
    e1: float = 0.0
    name: str = field(default="", kw_only=True, compare=False)
    length_unit: str = field(default="", kw_only=True, compare=False)
    time_unit: str = field(default="", kw_only=True, compare=False)

    def __post_init__(self) -> None:
        settle_units(self)
        settle_numbers(self, self, gm="gm", mu=None, a1="length", e1=None)
        for key in ("gm", "a1"):
            # Their cubes must stay within floats.
            if not 1e-60 < (value := getattr(self, key)) < 1e60:
                raise InputError(f"{key} = {value:g} must be positive, from 1e-60 to 1e60.")
        if not 0 < self.mu <= 0.5:
            raise InputError(
                f"mu = {self.mu:g} is outside (0, 1/2]: give the lighter body's share of the "
                "total mass, m1/(m0 + m1)."
            )
        if not 0 <= self.e1 < 1:
            raise InputError(f"e1 = {self.e1:g} is outside [0, 1): the binary must be bound.")

    @property
    def n1(self) -> float:
        """The binary's mean motion, from Kepler's third law with the total mass."""
        return math.sqrt(self.gm / self.a1**3)

    @property
    def period(self) -> float:
        """The binary's period."""
        return 2 * math.pi / self.n1

    @property
    def state_unit(self) -> np.ndarray:
        """(a1, a1, a1, n1 a1, n1 a1, n1 a1): a state over this has gm = a1 = n1 = 1."""
        return np.repeat([self.a1, self.n1 * self.a1], 3)


def settle_units(system: object) -> None:
    """Keep a frozen system's units as text, also where they were given as astropy's."""
    for key in ("length_unit", "time_unit"):
        label = "" if (unit := getattr(system, key)) is None else str(unit)
        object.__setattr__(system, key, "au" if label == "AU" else label)


def settle_numbers(frozen: object, units: HasUnits | None, **kinds: Kind) -> None:
    """Replace these fields of a frozen dataclass by floats in the given units."""
    for key, kind in kinds.items():
        object.__setattr__(frozen, key, as_number(key, getattr(frozen, key), kind, units))


def as_count(name: str, value: object, least: int, most: int) -> int:
    """`value` as a whole number from `least` to `most`."""
    number = as_number(name, value)
    if isinstance(value, bool) or not (number.is_integer() and least <= number <= most):
        raise InputError(f"{name} = {value} must be a whole number from {least} to {most:,}.")
    return int(number)


def check_binary(system: object) -> None:
    """Raise unless `system` is one binary."""
    if not isinstance(system, System):
        raise InputError(f"system is a {type(system).__name__}: this takes one binary, a System.")


def check_exterior(pericentre: float, reach: float) -> None:
    """Raise unless the pericentre is beyond the perturber's apocentre, `reach`."""
    if not pericentre > reach:
        raise InputError(
            f"the pericentre a (1 − e) = {pericentre:.6g} is inside the perturber's orbit, which "
            f"reaches {reach:.6g}: the series hold for exterior orbits only. Raise the pericentre, "
            "or integrate the orbit directly."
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
