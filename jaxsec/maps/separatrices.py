"""The separatrices that the resonant normal form predicts, for a map's own angles."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from jaxsec.errors import InputError
from jaxsec.maps.centres import Centre
from jaxsec.maps.grid import ANGLES
from jaxsec.orbits.elements import Elements
from jaxsec.theories.choice import theory_of
from jaxsec.theories.planets.resonances import separatrix
from jaxsec.theories.resonant.candidates import HIGHEST_P
from jaxsec.theories.resonant.pendulum import as_ratio

_POINTS, _MOST_RESONANCES = 46, 40


def checked_resonances(
    resonances: Iterable[Sequence[int]], axes: Iterable[object], centre: Centre
) -> list[tuple[int, int]]:
    """The distinct p : q, if a map with these axes can show them."""
    if centre.is_member:
        raise InputError(
            f"separatrices are drawn on barycentric maps, not about the {centre.about}: leave "
            "them out."
        )
    if "a" not in axes:
        raise InputError("separatrices are drawn across a: give a range of a, or leave them out.")
    try:
        ratios = list(dict.fromkeys(as_ratio(p, q, HIGHEST_P) for p, q in resonances))
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"resonances = {resonances!r} must be pairs, as in [(2, 1), (5, 2)]."
        ) from None
    for p, q in ratios:
        if p <= q:
            remedy = f"for the exterior one give {q}:{p}" if p < q else "give one such as 3:2"
            raise InputError(f"a barycentric map shows exterior resonances, not {p}:{q}: {remedy}.")
    if not 1 <= len(ratios) <= _MOST_RESONANCES:
        raise InputError(f"there are {len(ratios)} resonances: give 1 to {_MOST_RESONANCES}.")
    return ratios


def with_separatrices(dataset: xr.Dataset, resonances: Iterable[Sequence[int]]) -> xr.Dataset:
    """A map over a, with the separatrices of these p : q, which `plot_map` and `plot_domain` draw.

    The variable `separatrix` (resonance, side, along) is the osculating a of each one's inner and
    outer branch, at the values `along` the map's other axis. The branches meet where the map's
    angles are the resonance's unstable point, and are NaN where they lead to a close encounter.
    """
    axes, centre = dataset["fli"].dims, Centre.of_map(dataset.attrs)
    ratios, (other,) = checked_resonances(resonances, axes, centre), {str(x) for x in axes} - {"a"}
    along = np.linspace(float(dataset[other].min()), float(dataset[other].max()), _POINTS)
    given = {
        name: along if name == other else dataset[name].to_numpy() for name in Elements._fields
    }
    elements = Elements(*(np.radians(x) if name in ANGLES else x for name, x in given.items()))
    curves = [separatrix(theory_of(centre.system), centre.gm, elements, ratio) for ratio in ratios]
    labels = {"resonance": [f"{p}:{q}" for p, q in ratios], "along": along}
    dataset = dataset.drop_dims(["resonance", "side", "along"], errors="ignore")
    return dataset.assign(separatrix=xr.DataArray(curves, labels, ("resonance", "side", "along")))
