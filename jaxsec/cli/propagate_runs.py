"""The two runs of `jaxsec propagate`. Each returns its table, its figure and its summary."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias

import jax
import numpy as np

import jaxsec as js
from jaxsec import Elements, InputError, Planets, Status, System
from jaxsec.batch.chunks import with_effort
from jaxsec.batch.rehearsals import rehearsing
from jaxsec.cli import files, options
from jaxsec.io.paths import hosted_elements, path_elements
from jaxsec.io.results import closing_columns, orbit_columns, resonance_labels, with_refused_rows
from jaxsec.orbits import trial
from jaxsec.orbits.rows import of_rows
from jaxsec.plots.orbits import plot_orbit, plot_orbits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jaxsec.orbits.catalogue import Catalogue
    from jaxsec.secular.propagation import Propagation

_Run: TypeAlias = "tuple[dict[str, np.ndarray], Figure, list[str]]"

# In periods of the binary: what is compared unasked, and what is compared at all.
_COMPARED, _MOST_COMPARED = 10_000, 1_000_000
_MOST_ROWS, _BLOCK, _SCREENED_BLOCK = 5_000_000, 500, 20_000
# Over so few of the body's revolutions, only its map repays an optimising compiler.
_FEW_ORBITS = 100
# No theory follows these. One may follow a crossing orbit, if it librates.
_HOPELESS = (Status.INTERIOR, Status.UNBOUND, Status.INVALID, Status.EPOCH_OUT_OF_RANGE)


def one_orbit(
    system: System | Planets,
    orbit: dict[str, float | None],
    about: str | None,
    form: dict[str, Any],
    compare: bool | None,
    span: float | None,
    outputs: int,
    max_steps: int,
) -> _Run:
    a, e = options.orbit_size(system, orbit["a"], orbit["e"])
    tilt = (0.0 if "planar" in form else 10.0) if orbit["i"] is None else orbit["i"]
    if not 0 <= tilt <= (0 if "planar" in form else 180):
        raise InputError(
            f"--i {tilt:g} must lie between 0 and 180 degrees, and be 0 with --planar."
        )
    angles = [tilt, *(orbit[name] or 0.0 for name in ("node", "peri", "M"))]
    is_inside = isinstance(system, System) and a * (1 + e) < system.a1 * (1 - system.e1)
    about = about or ("primary" if is_inside else "barycentre")
    state = trial.start(system, a, e, angles, about)
    period = trial.period(system, a, about)
    span = 5 * period if span is None else span
    t, binary = np.linspace(0, span, outputs), system if isinstance(system, System) else None
    if (form or compare) and not binary:
        raise InputError("--compare, --scheme and the truncations are for one binary.")
    periods = abs(span) / binary.period if binary else math.inf
    if compare and periods > _MOST_COMPARED:
        raise InputError(
            f"--compare would integrate {periods:,.0f} periods of the binary, and the limit is "
            f"{_MOST_COMPARED:,}: shorten --span, or give --no-compare."
        )

    unit = f" {system.length_unit}".rstrip()
    title = f"{system.name or 'Binary'}: a = {a:g}{unit}, e = {e:g}, i = {tilt:g} degrees"
    is_member = about in ("primary", "secondary")
    title += f", about the {about}" * is_member
    summary, mean_gm = [f"{title}, over {span:g} {system.time_unit}".rstrip()], None
    follow: Callable[..., Propagation] = partial(js.propagate, system)
    if form and binary:
        reference = a, e
        if form.get("scheme") == "paper":
            mean_gm, a_star, e_star = trial.about_primary(binary, state)
            reference = a_star, e_star
        form = form | {"about": about} if is_member else form
        normal = js.normalize(binary, *reference, **form)
        summary.append(repr(normal))
        follow = normal.propagate
    is_short = not compare and abs(span) <= _FEW_ORBITS * period
    stages: list[Callable] = [partial(Elements.from_state, 1.0, np.tile(state, (outputs, 1)))]
    integrated = None
    if binary and (compare or (compare is None and periods <= _COMPARED)):
        integrated = cache(partial(js.integrate, binary, state, t))
        # A refusal would have to wait for a long one, so that is only compiled ahead.
        stages.append(integrated if is_short else partial(js.integrate, binary, state, 0 * t))
    with with_effort("brisk" if is_short else "usual"):
        with rehearsing(state, *stages):
            result = follow(state, t, max_steps=max_steps)
        truth = integrated() if integrated else None
    summary += _verdict(system, result)

    elements = path_elements(system, result)
    if mean_gm:
        elements["mean_{}"] = Elements.from_state(mean_gm, result.mean)
    theory, direct = elements["{}"], None
    if truth is not None:
        direct = hosted_elements(system, truth.states, t, result.host)
        errors = trial.difference(theory, direct)
        elements |= {"direct_{}": direct, "{}_error": errors}
        if worst := trial.misses(a, errors, result.states, truth.states):
            summary.append(
                f"Largest errors against direct integration: a {worst.a:.1e} of itself, "
                f"e {worst.e:.1e}, i {worst.i:.1e} degrees, position {worst.position:.1e} of a"
            )
        if truth.status != Status.OK:
            summary.append(f"The direct integration stopped early: {Status(int(truth.status))}")
    elif compare is None and binary:
        summary.append(f"Not compared: {periods:,.0f} periods of the binary need --compare")
    table = orbit_columns(system, t, result, elements)
    return table, plot_orbit(system, t, theory, elements["mean_{}"], direct, title), summary


def _verdict(system: System | Planets, result: "Propagation") -> Iterator[str]:
    status = Status(int(result.status))
    yield f"Status: {status} ({status.message})"
    if status == Status.LEFT_DOMAIN:
        yield f"Secular until t = {result.left_at:.4g}"
    if np.isfinite(result.error):
        yield f"Nearest resonance: {resonance_labels(system, result)[0] or 'none that matters'}"
        yield f"Estimated spread of the mean a: {result.error:.1e}"
    if np.isfinite(result.rate_error):
        yield f"Estimated error of the precession: {result.rate_error:.1e} of the angle turned"
    if missing := np.isnan(result.states).any(1).sum():
        yield f"The theory gives no orbit at {missing:,} of the {len(result.states):,} times"


def whole_file(
    system: System | Planets,
    catalogue: "Catalogue",
    span: float | None,
    outputs: int,
    max_steps: int,
) -> _Run:
    if span is None:
        span = 1000 * float(np.nanmedian(system.period)) if isinstance(system, System) else 1e6
    rows, t = js.catalogue_states(system, catalogue), np.linspace(0, span, outputs)

    def screen(block: slice) -> tuple[np.ndarray, np.ndarray]:
        """Each row's status, and its note in case it is not followed."""
        mean = js.mean_elements(of_rows(system, block), rows.states[block], rows.t[block])
        mean = mean._replace(status=np.where(rows.status[block], rows.status[block], mean.status))
        none = np.full(len(mean.status), np.nan)
        return np.asarray(mean.status), closing_columns(system, mean, none, none)["note"]

    status, why = files.in_blocks(len(catalogue), _SCREENED_BLOCK, screen)
    tried = np.flatnonzero(~np.isin(status, _HOPELESS))
    if (count := np.count_nonzero(status[tried] != Status.CROSSING)) * outputs > _MOST_ROWS:
        raise InputError(
            f"{count:,} orbits at {outputs:,} times are more than {_MOST_ROWS:,} rows: "
            "lower --outputs, or split the file."
        )

    def follow(block: slice) -> "tuple[np.ndarray, Propagation]":
        """The rows that were not refused, and their paths. The others keep only a status."""
        some = tried[block]
        own = of_rows(system, some)
        paths = js.propagate(own, rows.states[some], t, epoch=rows.t[some], max_steps=max_steps)
        status[some] = paths.status
        kept = (paths.status != Status.CROSSING) | np.isfinite(paths.states).any((1, 2))
        return some[kept], jax.tree.map(lambda part: part[kept], paths)

    taken, result = files.in_blocks(len(tried), _BLOCK, follow)
    elements = path_elements(of_rows(system, taken), result)
    table = with_refused_rows(
        orbit_columns(system, t, result, elements), catalogue, taken, outputs, status, why
    )
    names = [catalogue.names[row] for row in taken]
    figure = plot_orbits(system, t, names, elements["mean_{}"], result.status)
    about = files.heading(catalogue, system, f", over {span:g} {system.time_unit}".rstrip())
    return table, figure, [about, files.status_counts(status)]
