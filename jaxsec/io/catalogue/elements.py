"""Six Keplerian elements from whichever of their relatives a table has."""

import math
from typing import Protocol

import numpy as np

from jaxsec.io.catalogue.columns import Column
from jaxsec.orbits.catalogue import GAUSSIAN_CONSTANT, PLANETS, Centre
from jaxsec.orbits.conics import hyperbolic_true_anomaly, true_anomaly_after

# 180° as it is rounded in radians, such as 3.1416, is still a planar orbit.
_PI_ROUNDING = 1e-5


class Reader(Protocol):
    """A table's columns by role, in au, days and radians. It keeps each row's first problem."""

    columns: dict[str, Column]

    def read(self, role: str, where: np.ndarray | bool = True) -> np.ndarray: ...
    def need(self, role: str, where: np.ndarray | bool = True) -> np.ndarray: ...
    def flag(self, where: np.ndarray, role: str, complaint: str) -> None: ...


def central_gm(centre: Centre | None) -> float:
    """In au³/d², that of the mean motion in a time of pericentre. NaN beyond the solar system."""
    if centre in PLANETS:
        # It loads JAX, which other tables do not wait for.
        from jaxsec.orbits.moons import GM_IN_DAYS

        return GM_IN_DAYS[centre]
    return {"sun": 1, "barycentre": 1.0013418}.get(centre or "", math.nan) * GAUSSIAN_CONSTANT**2


def read_elements(
    table: Reader, epochs: np.ndarray, gm: float
) -> tuple[list[np.ndarray], np.ndarray | None]:
    """The six elements, and `Catalogue.conics`. A time of pericentre needs `gm`, in au³/d²."""
    columns = table.columns
    e = table.need("e")
    table.flag(e < 0, "e", "is negative")
    bound, is_open = e < 1, e >= 1

    a = table.read("a")
    table.flag(bound & (a <= 0), "a", "must be positive where e < 1")
    q = table.read("q", np.isnan(a) | is_open)
    table.flag(bound & (q <= 0), "q", "must be positive")
    a = np.where(np.isnan(a) & (e != 1), q / (1 - e), a)
    table.flag(bound & ~np.isfinite(a), "a" if "a" in columns else "q", "is missing")

    i = table.need("i", bound)
    table.flag((i < 0) | (i > np.pi + _PI_ROUNDING), "i", "is outside 0 to 180 degrees")
    node = table.need("node", bound)
    if "peri" in columns:
        peri = table.need("peri", bound)
    else:
        peri = (table.need("varpi", bound) - node) % math.tau

    f, mean = table.need("f", bound & ("f" in columns)), table.read("M")
    if "f" in columns:
        anomaly = 2 * np.arctan2(np.sqrt(1 - e) * np.sin(f / 2), np.sqrt(1 + e) * np.cos(f / 2))
        mean = (anomaly - e * np.sin(anomaly)) % math.tau
    elif "lambda" in columns:
        mean = (table.need("lambda", bound) - node - peri) % math.tau
    since = epochs - table.read("tp", np.isnan(mean) | is_open)
    mean = np.where(bound & np.isnan(mean), np.sqrt(gm / a**3) * since % math.tau, mean)
    if "M" not in columns and "tp" in columns:
        table.flag(bound & np.isnan(mean) & np.isnan(epochs), "epoch", "is missing")
    table.flag(bound & np.isnan(mean), "M" if "M" in columns else "tp", "is missing")

    conics = None
    if is_open.any():
        q = np.where(np.isnan(q), a * (1 - e), q)
        rows = is_open & np.isnan(f)
        # Near e = 1, q and tp keep digits that a and M have lost.
        f[rows] = true_anomaly_after(gm, q[rows], e[rows], since[rows])
        rows &= np.isnan(f) & ("M" in columns)
        f[rows] = hyperbolic_true_anomaly(e[rows], mean[rows])
        conics = np.where((is_open & (q > 0))[:, None], np.stack([q, f], -1), np.nan)
    return [a, e, np.minimum(i, np.pi), node, peri, mean], conics
