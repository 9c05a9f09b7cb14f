"""What a map's elements are taken about: the barycentre, or one member of the binary."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.elements import Elements, member_state
from jaxsec.orbits.system import SUN_JUPITER, System

BARYCENTRE, MEMBERS = "barycentre", ("primary", "secondary")
# Holman & Wiegert (1999, AJ 117, 621) fitted their limit between these shares of the companion's
# mass, and up to this e1.
_FITTED_SHARES, _FITTED_E1 = (0.1, 0.9), 0.8


class Centre(NamedTuple):
    """Elements are `about` this point, and about this `mass`: "total", or a member's."""

    system: System
    about: str
    mass: str

    @classmethod
    def of(cls, system: System, about: str, central_mass: str) -> "Centre":
        """From a map's settings. About a member, the mass is its own."""
        about = BARYCENTRE if about == "barycenter" else about
        if about not in (BARYCENTRE, *MEMBERS):
            raise InputError(f"about = {about!r} must be barycentre, primary or secondary.")
        if about == BARYCENTRE and central_mass not in ("total", "primary"):
            raise InputError(f"the central mass {central_mass!r} must be total or primary.")
        if about in MEMBERS and central_mass not in ("total", about):
            raise InputError(
                f"elements about the {about} refer to its own mass: leave out the central mass "
                f"{central_mass!r}."
            )
        return cls(system, about, about if about in MEMBERS else central_mass)

    @classmethod
    def of_map(cls, settings: Mapping[str, Any]) -> "Centre":
        """From a map's attributes. Those before 0.3.0 are all barycentric."""
        system = System(*(settings[key] for key in ("gm", "mu", "a1", "e1")))
        return cls(system, settings.get("about", BARYCENTRE), settings.get("central_mass", "total"))

    @property
    def is_member(self) -> bool:
        return self.about in MEMBERS

    @property
    def share(self) -> float:
        """Of the total mass."""
        return {"total": 1.0, "primary": 1 - self.system.mu, "secondary": self.system.mu}[self.mass]

    @property
    def gm(self) -> float:
        return self.system.gm * self.share

    def states(self, elements: Elements) -> np.ndarray:
        """Barycentric states at t = 0."""
        return np.asarray(elements.to_state(self.gm)) + np.asarray(
            member_state(self.system, self.about, 0.0)
        )

    @property
    def usual_range(self) -> slice:
        """Of a: the paper's, scaled with a1, or about a member one around `stability_limit`."""
        if self.is_member:
            return slice(0.25 * self.stability_limit, 1.9 * self.stability_limit)
        scale = self.system.a1 / SUN_JUPITER.a1
        return slice(6 * scale, 20 * scale)

    @property
    def stability_limit(self) -> float:
        """Holman & Wiegert's largest stable a about a member, for circular prograde orbits.

        Beyond their fit, it shrinks as the host's Hill radius at the binary's pericentre does.
        """
        mu, e1 = min(1 - self.share, _FITTED_SHARES[1]), min(self.system.e1, _FITTED_E1)
        fit = np.polyval([0.150 - 0.198 * mu, 0.586 * mu - 0.631, 0.464 - 0.380 * mu], e1)
        beyond = (self.share / (1 - mu)) ** (1 / 3) * (1 - self.system.e1) / (1 - e1)
        return float(self.system.a1 * fit * beyond)

    @property
    def limit_is_fitted(self) -> bool:
        """Whether Holman & Wiegert integrated binaries like this one."""
        least, most = _FITTED_SHARES
        return least <= round(1 - self.share, 12) <= most and self.system.e1 <= _FITTED_E1
