"""The spread of clones, against a survey's own sigmas and against the theory's error.

    python experiments/clones.py FILE [COUNT]

FILE is the Dark Energy Survey's table of trans-Neptunian objects (Bernardinelli et al. 2022): FITS,
barycentric at 2016-01-01, with sigma_a and a Cartesian covariance. Without FILE there is nothing to
compare. The osculating spread takes 1,000 clones of each object, and the proper one COUNT, or 10.
"""

import sys

import numpy as np
from _common import print_row
from astropy.table import Table

import jaxsec as js


def spread(values: np.ndarray, count: int) -> np.ndarray:
    """Of each object's clones that have a number."""
    return np.ma.masked_invalid(np.reshape(values, (-1, count))).std(1, ddof=1).filled(np.nan)


def print_ratio(name: str, ratios: np.ndarray) -> None:
    known = ratios[np.isfinite(ratios)]
    print_row(name, len(known), *(f"{x:.3f}" for x in np.percentile(known, [10, 50, 90])))


def main(path: str, count: int = 10) -> None:
    system, sigma = js.GIANT_PLANETS, np.asarray(Table.read(path)["sigma_a"], dtype=float)
    objects = js.read_catalogue(
        path, centre="barycentre", units="au-yr", columns="epoch=2016-01-01"
    )
    many = js.catalogue_states(system, js.clones(objects, 1000))
    print(f"{len(objects)} objects; {np.mean(many.status != js.Status.OK):.1%} of clones are lost")
    print_row("spread of a over sigma_a", "objects", "10%", "median", "90%")
    print_ratio("osculating", spread(js.Elements.from_state(system, many.states).a, 1000) / sigma)
    own, others = (
        js.Elements.from_state(system, rows.states).i
        for rows in (js.catalogue_states(system, objects), many)
    )
    tilts = np.degrees(np.abs(np.reshape(others, (-1, 1000)).mean(1) - own))
    print(f"The clones' mean inclination is within {tilts.max():.1e} degrees of their object's")

    nominal, drawn = (
        js.proper_elements(system, *js.catalogue_states(system, rows)[:2])
        for rows in (objects, js.clones(objects, count))
    )
    print_ratio("mean", spread(drawn.mean.a, count) / sigma)
    print_ratio("proper", (proper := spread(drawn.a, count)) / sigma)
    both = np.isfinite(proper + nominal.a_error)
    print(f"The spread exceeds a_error for {(proper > nominal.a_error).sum()} of {both.sum()}")
    mixed = (np.reshape(drawn.status, (-1, count)) != nominal.status[:, None]).any(1)
    print(f"{mixed.sum()} objects have clones of another status than their own")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:])) if len(sys.argv) > 1 else print(__doc__)
