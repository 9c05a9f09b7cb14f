"""A grid over two orbital elements, with the other four fixed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from jaxsec.batch.tracing import is_traced
from jaxsec.errors import InputError
from jaxsec.maps.centres import Centre
from jaxsec.orbits.checks import as_floats
from jaxsec.orbits.elements import Elements, check_elements
from jaxsec.orbits.quantities import Kind
from jaxsec.orbits.system import System
from jaxsec.shapes import ArrayLike

# A number, a list, a range as slice(start, stop), or None for the default.
Axis: TypeAlias = ArrayLike | slice | None

ANGLES = ("i", "node", "peri", "M")
PAPER_CELLS = (300, 900)
MOST_CELLS = 10**8
_LONG_NAMES = {
    "a": "semi-major axis",
    "e": "eccentricity",
    "i": "inclination",
    "node": "longitude of the node",
    "peri": "argument of pericentre",
    "M": "mean anomaly",
}


@dataclass(frozen=True)
class Grid:
    """`elements` has two arrays, named in `axes` as (x, y), and four numbers. Angles in radians."""

    elements: Elements
    axes: tuple[str, str]

    @classmethod
    def over(
        cls, centre: Centre, given: Mapping[str, Axis], cells: tuple[int, int] = PAPER_CELLS
    ) -> "Grid":
        """The grid of the `given` elements, which may be quantities.

        While there are fewer than two axes, a missing a, then a missing e, takes its usual
        range. Other missing elements are zero. The axis that comes first in
        `Elements` is x, and ranges have `cells` = (along x, along y) values, ends included.
        """
        values: dict[str, Any] = {
            name: _as_numbers(name, value, centre.system)
            for name, value in given.items()
            if value is not None
        }
        for name, default in (("a", centre.usual_range), ("e", slice(0.0, 0.9))):
            if name not in values and len(_varying(values)) < 2:
                values[name] = default
        axes = _varying(values)
        if len(axes) != 2:
            raise InputError(
                f"a map needs exactly two elements that vary, but got {', '.join(axes) or 'none'}:"
                " give ranges for two, and single values for the rest."
            )
        if "a" not in values:
            raise InputError(f"a map over {axes[0]} and {axes[1]} needs a value of a.")
        counts = [
            count if isinstance(values[name], slice) else values[name].size
            for name, count in zip(axes, cells, strict=True)
        ]
        if min(counts) < 2 or counts[0] * counts[1] > MOST_CELLS:
            raise InputError(
                f"a map of {counts[0]} x {counts[1]} cells cannot be made: give at least 2 along "
                f"each axis, and at most {MOST_CELLS:,} in all."
            )
        for name, count in zip(axes, counts, strict=True):
            values[name] = _as_axis(name, values[name], count)
        for extreme in (np.min, np.max):
            check_elements(**{"e": 0.0} | {k: float(extreme(v)) for k, v in values.items()})
        return cls(Elements(**values), (axes[0], axes[1]))

    @property
    def shape(self) -> tuple[int, int]:
        """(along y, along x), as in an image."""
        x, y = (getattr(self.elements, name) for name in self.axes)
        return len(y), len(x)

    def states(self, centre: Centre, cells: np.ndarray) -> np.ndarray:
        """The states (N, 6) of the cells with these flat indices."""
        places = np.unravel_index(cells, self.shape)[::-1]
        varying = {
            name: getattr(self.elements, name)[place]
            for name, place in zip(self.axes, places, strict=True)
        }
        return centre.states(self.elements._replace(**varying))

    def coordinates(self, length_unit: str) -> dict[str, tuple]:
        """All six elements as xarray coordinates, with angles in degrees."""
        units = {"a": length_unit, "e": ""} | dict.fromkeys(ANGLES, "degrees")
        return {
            name: (
                (name,) if name in self.axes else (),
                # Rounded, so that an angle of 30° can be selected as 30.
                np.degrees(value).round(12) if name in ANGLES else value,
                {"long_name": _LONG_NAMES[name]} | ({"units": units[name]} if units[name] else {}),
            )
            for name, value in self.elements._asdict().items()
        }


def _as_numbers(name: str, value: Axis, system: System) -> np.ndarray | slice:
    if isinstance(value, slice):
        return slice(*(_as_numbers(name, end, system) for end in (value.start, value.stop)))
    kind: Kind = "length" if name == "a" else "angle" if name in ANGLES else None
    numbers = as_floats(name, value, kind, system)
    if is_traced(numbers):
        raise InputError(
            f"{name} is traced, but a map is a dataset of fixed numbers: under jit, vmap or grad, "
            "call js.fli on the cells' states."
        )
    return np.asarray(numbers)


def _varying(values: dict[str, Any]) -> list[str]:
    return [
        name
        for name in Elements._fields
        if isinstance(values.get(name), slice) or np.ndim(values.get(name, 0.0))
    ]


def _as_axis(name: str, values: np.ndarray | slice, count: int) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        if isinstance(values, slice):
            values = np.linspace(values.start, values.stop, count)
        if values.ndim == 1 and ((np.diff(values) > 0).all() or (np.diff(values) < 0).all()):
            return values
    raise InputError(f"the values of {name} must be one list of finite numbers that rise or fall.")
