"""Orbits drawn from the uncertainty of a catalogue's."""

import math
import warnings
from dataclasses import replace

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.elements import central_gm
from jaxsec.io.catalogue.equator import to_ecliptic
from jaxsec.orbits.catalogue import Catalogue, Uncertainty
from jaxsec.orbits.conics import hyperbolic_true_anomaly
from jaxsec.orbits.system import as_count

NOT_POSITIVE = "its covariance is not positive, so no clones can be drawn"
_MOST_CLONES = 5_000_000
# The correlations of a short arc are so near 1 that their rounding leaves eigenvalues below zero.
_ROUNDING = 1e-6


def clones(catalogue: Catalogue, count: int, seed: int = 0) -> Catalogue:
    """`count` orbits for each row, drawn from the normal distribution that the file gives for it.

    Row k's clones are the rows k·count to (k + 1)·count − 1, and keep its name and line. They are
    drawn in the file's own coordinates and at its fit's epoch, so they are states if the covariance
    is Cartesian. With sigmas alone the coordinates are drawn independently, with a warning. The
    clones of a row with no uncertainty, or with a covariance that is not positive, have a problem
    and so the status `invalid`. A row's draws depend only on the `seed` and on its line.
    """
    if not isinstance(catalogue, Catalogue):
        raise InputError(
            f"catalogue is a {type(catalogue).__name__}: give what read_catalogue returns."
        )
    count, seed = as_count("count", count, 1, _MOST_CLONES), as_count("seed", seed, 0, 2**53)
    if len(catalogue) * count > _MOST_CLONES:
        raise InputError(
            f"{count:,} clones of {len(catalogue):,} rows are more than {_MOST_CLONES:,}: draw "
            "fewer, or pick some rows."
        )
    if not isinstance(known := catalogue.uncertainty, Uncertainty):
        raise InputError(
            known
            or "the file has no uncertainties to draw clones from: give one with columns such as "
            "sigma_a or cov_x_vx, the MPC's mpc_orb JSON, or an answer of JPL's SBDB."
        )
    roots, problems = _square_roots(known, catalogue)
    draws = np.empty((len(catalogue), count, 6))
    for row, line in enumerate(catalogue.lines.tolist()):
        normal = np.random.default_rng([seed, line]).standard_normal((count, 6))
        draws[row] = known.mean[row] + normal @ roots[row].T

    rows = np.repeat(np.arange(len(catalogue)), count)
    values, conics = draws.reshape(-1, 6), None
    if known.kind == "elements":
        gm = central_gm(catalogue.centre)
        with np.errstate(all="ignore"):
            values, conics = _keplerian(values, known.is_cometary[rows], gm)
    is_lost = np.isnan(values[:, 1]) & (problems[rows] == "")
    drawn = replace(
        replace(catalogue, uncertainty=None)[rows],
        problems=np.where(is_lost, "this draw is no orbit", problems[rows]).tolist(),
        kind=known.kind,
        values=values,
        epochs=known.epochs[rows],
        conics=conics,
    )
    return to_ecliptic(drawn) if known.is_equatorial else drawn


def _square_roots(known: Uncertainty, catalogue: Catalogue) -> tuple[np.ndarray, np.ndarray]:
    """R (n, 6, 6) with R Rᵀ the covariance, NaN where there is none, and each row's problem.

    The eigenvalues are those of the correlations, since the variances span twenty decades.
    """
    matrix = known.covariance
    matrix = matrix if matrix.ndim == 3 else matrix[:, None] * np.eye(6)
    variances = np.diagonal(matrix, axis1=1, axis2=2)
    is_given = np.isfinite(matrix).all((1, 2)) & np.isfinite(known.mean).all(1)
    scales = np.sqrt(np.where(is_given[:, None] & (variances > 0), variances, 0))
    divisors = np.where(scales > 0, scales, 1)
    correlations = np.where(is_given[:, None, None], matrix, 0) / divisors[:, None]
    values, vectors = np.linalg.eigh(correlations / divisors[..., None])
    is_positive = (values[:, 0] > -_ROUNDING) & (variances >= 0).all(1) & scales.any(1)
    is_positive &= ~((scales[:, None] == 0) & (matrix != 0)).any((1, 2))
    # The symmetric root does not depend on the signs that a library gives the eigenvectors.
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)

    problems = np.array(catalogue.problems, dtype=object)
    problems[(problems == "") & ~is_given] = "its uncertainty is missing, so it has no clones"
    problems[(problems == "") & ~is_positive] = NOT_POSITIVE
    is_good = problems == ""
    if alone := np.count_nonzero(is_good & ~np.triu(matrix, 1).any((1, 2))):
        fixed = f" {', '.join(known.lacking)} have no sigma, and stay fixed." * bool(known.lacking)
        warnings.warn(
            f"the correlations of {alone:,} of the {len(catalogue):,} rows are missing. Their "
            "coordinates were drawn independently, which often gives too wide a spread." + fixed,
            stacklevel=3,
        )
    return np.where(is_good[:, None, None], scales[..., None] * roots, np.nan), problems


def _keplerian(
    draws: np.ndarray, is_cometary: np.ndarray, gm: float
) -> tuple[np.ndarray, np.ndarray | None]:
    """`Catalogue.values` and `conics` of draws (n, 6). One that is no orbit is NaN."""
    size, e, i, node, peri, phase = draws.T
    a = np.where(is_cometary[:, 0], size / (1 - e), size)
    anomaly = np.where(is_cometary[:, 1], -phase * np.sqrt(gm / np.abs(a) ** 3), phase)
    # A negative e or sin i is the same orbit as a positive one, with angles half a turn on.
    past_circle, past_plane = np.pi * (e < 0), np.pi * (np.sin(i) < 0)
    e, i = np.abs(e), np.abs((i + np.pi) % math.tau - np.pi)
    q, is_open = a * (1 - e), e >= 1
    anomaly = np.where(is_open, anomaly, (anomaly + past_circle) % math.tau)
    angles = (node + past_plane) % math.tau, (peri + past_plane + past_circle) % math.tau
    values = np.stack([a, e, i, *angles, anomaly], -1)
    values[~is_open & ~(a > 0)] = np.nan
    if not is_open.any():
        return values, None
    conics, rows = np.full((len(e), 2), np.nan), is_open & (q > 0)
    conics[rows] = np.stack([q[rows], hyperbolic_true_anomaly(e[rows], anomaly[rows])], -1)
    return values, conics
