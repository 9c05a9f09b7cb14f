"""The two runs of `jaxsec propagate`. Each returns its table, its figure and its summary."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import jaxsec
from jaxsec.cli import files, options
from jaxsec.direct.integrate import integrate
from jaxsec.errors import InputError
from jaxsec.io.results import orbit_columns, resonance_labels, with_refused_rows
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.rows import catalogue_states
from jaxsec.orbits.system import System
from jaxsec.plots.orbits import plot_orbit, plot_orbits
from jaxsec.secular.mean import Batch
from jaxsec.status import Status
from jaxsec.theories.choice import theory_of

# In periods of the binary: what is compared unasked, and what is compared at all.
_COMPARED, _MOST_COMPARED = 10_000, 1_000_000
_MOST_ROWS, _BLOCK = 5_000_000, 500


def one_orbit(
    system: Any,
    orbit: dict[str, Any],
    form: dict[str, Any],
    compare: bool | None,
    span: float | None,
    outputs: int,
    max_steps: int,
) -> tuple[dict, Any, list[str]]:
    a, e = options.orbit_size(system, orbit["a"], orbit["e"])
    tilt = (0.0 if "planar" in form else 10.0) if orbit["i"] is None else orbit["i"]
    if not 0 <= tilt <= (0 if "planar" in form else 180):
        raise InputError(
            f"--i {tilt:g} must lie between 0 and 180 degrees, and be 0 with --planar."
        )
    angles = np.radians([tilt, *(orbit[name] or 0.0 for name in ("node", "peri", "M"))])
    state = np.asarray(Elements(a, e, *angles).to_state(system))
    span = 10 * math.pi * math.sqrt(a**3 / system.gm) if span is None else span
    t, is_binary = np.linspace(0, span, outputs), isinstance(system, System)
    if (form or compare) and not is_binary:
        raise InputError("--compare, --scheme and the truncations are for one binary.")
    periods = abs(span) / system.period if is_binary else math.inf
    if compare and periods > _MOST_COMPARED:
        raise InputError(
            f"--compare would integrate {periods:,.0f} periods of the binary, and the limit is "
            f"{_MOST_COMPARED:,}: shorten --span, or give --no-compare."
        )

    unit = f" {system.length_unit}".rstrip()
    title = f"{system.name or 'Binary'}: a = {a:g}{unit}, e = {e:g}, i = {tilt:g} degrees"
    summary, mean_gm = [f"{title}, over {span:g} {system.time_unit}".rstrip()], system.gm
    if form.get("scheme") == "paper":
        # Its reference orbit and its mean elements are about the primary alone.
        mean_gm *= 1 - system.mu
        a_star, e_star = map(float, Elements.from_state(mean_gm, state)[:2])
        if e_star >= 1:
            raise InputError(
                f"about the primary alone the orbit has e = {e_star:.3g}: use the refined scheme."
            )
        normal = jaxsec.normalize(system, a_star, e_star, **form)
    elif form:
        normal = jaxsec.normalize(system, a, e, **form)
    if form:
        summary.append(repr(normal))
        result = normal.propagate(state, t, max_steps=max_steps)
    else:
        result = jaxsec.propagate(system, state, t, max_steps=max_steps)
    summary += _verdict(system, result)

    theory, direct = Elements.from_state(system, result.states), None
    elements = {"{}": theory, "mean_{}": Elements.from_state(mean_gm, result.mean)}
    if compare or (compare is None and periods <= _COMPARED):
        truth = integrate(system, state, t)
        direct = Elements.from_state(system, truth.states)
        errors = _difference(theory, direct)
        elements |= {"direct_{}": direct, "{}_error": errors}
        summary += _comparison(a, errors, result.states - np.asarray(truth.states))
        if truth.status != Status.OK:
            summary.append(f"The direct integration stopped early: {Status(int(truth.status))}")
    elif compare is None and is_binary:
        summary.append(f"Not compared: {periods:,.0f} periods of the binary need --compare")
    table = orbit_columns(system, t, result, elements)
    return table, plot_orbit(system, t, theory, elements["mean_{}"], direct, title), summary


def _verdict(system: Any, result: Any) -> Iterator[str]:
    status = Status(int(result.status))
    yield f"Status: {status} ({status.message})"
    if status == Status.LEFT_DOMAIN:
        yield f"Secular until t = {result.left_at:.4g}"
    if np.isfinite(result.error):
        yield f"Nearest resonance: {resonance_labels(system, result)[0]}"
        yield f"Estimated spread of the mean a: {result.error:.1e}"
    if missing := np.isnan(result.states).any(1).sum():
        yield f"The theory gives no orbit at {missing:,} of the {len(result.states):,} times"


def _difference(first: Elements, second: Elements) -> Elements:
    a, e, *angles = (np.asarray(x) - np.asarray(y) for x, y in zip(first, second, strict=True))
    return Elements(a, e, *((angle + np.pi) % (2 * np.pi) - np.pi for angle in angles))


def _comparison(a: float, errors: Elements, offsets: np.ndarray) -> Iterator[str]:
    miss = np.linalg.norm(offsets[:, :3], axis=1)
    if np.isfinite(miss).any():
        da, de, di, dr = (np.nanmax(np.abs(x)) for x in (*errors[:3], miss))
        yield (
            f"Largest errors against direct integration: a {da / a:.1e} of itself, e {de:.1e}, "
            f"i {np.degrees(di):.1e} degrees, position {dr / a:.1e} of a"
        )


def whole_file(
    system: Any, catalogue: Any, span: float | None, outputs: int, max_steps: int
) -> tuple[dict, Any, list[str]]:
    if span is None:
        span = 1000 * system.period if isinstance(system, System) else 1e6
    rows, t = catalogue_states(system, catalogue), np.linspace(0, span, outputs)
    screened = Batch.of(theory_of(system), rows.states, rows.t).status
    status = np.where(rows.status == Status.OK, screened, rows.status)
    taken = np.flatnonzero(status == Status.OK)
    if len(taken) * outputs > _MOST_ROWS:
        raise InputError(
            f"{len(taken):,} orbits at {outputs:,} times are more than {_MOST_ROWS:,} rows: "
            "lower --outputs, or split the file."
        )
    states, epochs = rows.states[taken], rows.t[taken]
    result = files.in_blocks(
        len(taken),
        _BLOCK,
        lambda block: jaxsec.propagate(
            system, states[block], t, epoch=epochs[block], max_steps=max_steps
        ),
    )
    status[taken] = result.status
    theory_elements, mean = (Elements.from_state(system, states) for states in result[:2])
    elements = {"{}": theory_elements, "mean_{}": mean}
    table = with_refused_rows(
        orbit_columns(system, t, result, elements), catalogue, taken, outputs, status
    )
    names = [catalogue.names[row] for row in taken]
    figure = plot_orbits(system, t, names, mean, result.status)
    about = f"{len(catalogue):,} rows ({catalogue.format}) around {system.name or 'the binary'}"
    about = f"{about}, over {span:g} {system.time_unit}".rstrip()
    return table, figure, [about, files.status_counts(status)]
