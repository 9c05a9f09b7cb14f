"""One object's story in one figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxsec.errors import InputError
from jaxsec.io.paths import hosted_elements
from jaxsec.orbits.checks import as_instants, as_states
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.quantities import as_number
from jaxsec.orbits.simulations import to_rebound
from jaxsec.orbits.system import System
from jaxsec.plots import style
from jaxsec.plots.points import Points
from jaxsec.plots.proper import draw_proper
from jaxsec.secular.proper import ProperOrbit
from jaxsec.shapes import ArrayLike
from jaxsec.status import Status
from jaxsec.theories.interface import propagate, proper_elements

_OUTPUTS = 600
# The default span, in periods of the libration or else of the precession.
_LIBRATIONS, _PRECESSIONS = 6, 3
# About ten seconds of each.
_MOST_STEPS = {"whfast": 6e6, "ias15": 5e5}
_LOOKS: dict[str, dict] = {
    "REBOUND": {"color": style.ORANGE, "marker": "s", "ms": 1.8, "mew": 0, "ls": ""},
    "osculating": {"color": "black", "marker": "o", "ms": 1.1, "mew": 0, "ls": ""},
    "mean": {"color": style.BLUE, "lw": 1.3},
}


def plot_object(
    system: System | Planets,
    state: ArrayLike,
    t: ArrayLike = 0.0,
    *,
    name: str = "",
    span: ArrayLike | None = None,
    clones: ProperOrbit | None = None,
    rebound: bool = False,
) -> Figure:
    """A summary of the one orbit that has the osculating `state` (6,) at the time `t`.

    On the left are its mean and osculating a, e and i over `span`, by default a few periods of its
    libration or precession. On the right is its resonant angle, or else the path of its
    eccentricity vector, and below that its `clones`: the result of `proper_elements` for them.
    `rebound` adds an integration, over as much of the span as takes some seconds.
    """
    state, start = np.asarray(as_states(state, system)), np.asarray(as_instants("t", t, system))
    if state.size != 6 or start.size != 1 or np.size(system.gm) != 1:
        raise InputError(f"plot_object draws one orbit: pick one of the states {state.shape}.")
    state, start = state.reshape(1, 6), start.item()
    orbit = proper_elements(system, state, start)
    point = Points.of_orbits(system, orbit)
    span = _span(system, state, orbit) if span is None else as_number("span", span, "time", system)
    if not 0 < span < np.inf:
        raise InputError(f"span = {span:g} must be positive and finite.")
    elapsed = np.linspace(0, span, _OUTPUTS)
    result = propagate(system, state, elapsed, epoch=start)
    paths = {"osculating": result.states[0], "mean": result.mean[0]}
    if rebound:
        is_calm = bool(point.librates[0] or point.status[0] == Status.SECULAR)
        paths = {"REBOUND": _integrated(system, state, start + elapsed, is_calm)} | paths
    curves = {
        label: hosted_elements(system, path, start + elapsed, orbit.host[0])
        for label, path in paths.items()
        if np.isfinite(path[1:]).any()
    }

    figure = style.new_figure(10, 6.4)
    halves = figure.add_gridspec(1, 2, width_ratios=[1.5, 1])
    left, right = halves[0], halves[1]
    history = left.subgridspec(3, 1).subplots(sharex=True, squeeze=False).ravel()
    sides = right.subgridspec(1 if clones is None else 2, 1).subplots(squeeze=False).ravel()
    for label, curve in curves.items():
        for panel, values in zip(history, (curve.a, curve.e, np.degrees(curve.i)), strict=True):
            panel.plot(elapsed, values, label=label, **_LOOKS[label])
            panel.ticklabel_format(axis="y", useOffset=False)
    labels = style.with_unit("$a$", system.length_unit), "$e$", "$i$ [°]"
    for panel, label in zip(history, labels, strict=True):
        panel.set_ylabel(label)
    _as_time(history[-1], system)
    if point.librates[0]:
        _draw_angle(sides[0], system, orbit, curves, start, elapsed)
        _as_time(sides[0], system)
    else:
        _draw_circle(sides[0], curves, point.proper[1, 0])
    if clones is not None:
        draw_proper(system, Points.of_orbits(system, clones), axes=sides[1])
        sides[1].autoscale()
        sides[1].locator_params(axis="x", nbins=4)
        sides[1].plot(*np.where(point.is_mean, point.mean, point.proper)[:2], "k*", ms=13, mec="w")
        sides[1].set_title("Clones; the star is the nominal orbit", size=9)

    status = Status(int(point.status[0]))
    caption = _numbers(system, point) or f"{status.message[0].upper()}{status.message[1:]}."
    if not curves:
        style.say(
            history[1], "No orbit to draw. For an integration, give rebound=True or --verify."
        )
    elif rebound and (last := elapsed[np.isfinite(paths["REBOUND"][:, 0])][-1]) != span:
        caption += f" REBOUND ran to the time {last:.3g}."
    state_of = f"librates in the {point.resonance[0]}" if point.librates[0] else str(status)
    figure.suptitle(style.literal(f"{name or 'The orbit'}: {state_of.replace('_', ' ')}"))
    style.add_caption(figure, caption, list(history[0].lines), markerscale=3)
    figure.align_ylabels(history)
    return figure


def _as_time(panel: Axes, system: System | Planets) -> None:
    panel.set_xlabel(style.with_unit("time from the epoch", system.time_unit))
    panel.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)


def _span(system: System | Planets, state: np.ndarray, orbit: ProperOrbit) -> float:
    if np.isfinite(period := orbit.libration.period[0]):
        return float(_LIBRATIONS * period)
    if (rate := np.fmax(abs(orbit.g[0]), abs(orbit.s[0]))) > 0:
        return float(_PRECESSIONS * 2 * np.pi / rate)
    # With no theory, an integration can still show a thousand revolutions.
    distance = np.linalg.norm(state[0, :3])
    return float(np.nan_to_num(2000 * np.pi * np.sqrt(distance**3 / system.gm)) or 1.0)


def _integrated(
    system: System | Planets, state: np.ndarray, times: np.ndarray, is_calm: bool
) -> np.ndarray:
    """States (T, 6), NaN from where the steps ran out.

    WHFast serves a calm orbit among the real planets. It would misplace a moon or an encounter.
    """
    sim, path = to_rebound(system, state, times[0]), np.full((len(times), 6), np.nan)
    kind = "whfast" if is_calm and isinstance(system, GiantPlanets) else "ias15"
    sim.integrator, leg = kind, 1000 * sim.dt
    for row, time in zip(path, times, strict=True):
        while sim.t < time - 1e-9 * leg:
            if sim.steps_done > _MOST_STEPS[kind]:
                return path
            sim.integrate(min(time, sim.t + leg))
        row[:] = sim.particles[-1].xyz + sim.particles[-1].vxyz
    return path


def _draw_angle(
    panel: Axes,
    system: System | Planets,
    orbit: ProperOrbit,
    curves: dict[str, Elements],
    start: float,
    elapsed: np.ndarray,
) -> None:
    (p, q), centre = orbit.libration.resonance[0], np.degrees(orbit.libration.centre[0])
    if isinstance(system, Planets):
        index = int(orbit.libration.perturber[0])
        body = system.perturbers[index]
        perturber = body.node + body.peri + body.M + system.binaries[index].n1 * (start + elapsed)
    else:
        perturber = system.n1 * (start + elapsed)
    for label, curve in curves.items():
        apse = curve.node + curve.peri
        angle = np.degrees(p * (apse + curve.M) - q * perturber - (p - q) * apse)
        panel.plot(elapsed, centre + (angle - centre + 180) % 360 - 180, **_LOOKS[label])
    third = rf" {'-+'[int(p < q)]} {abs(p - q)}\varpi" if p != q else ""
    formula = rf" {p}\lambda - {q}\lambda_1{third}".replace(" 1\\", " \\")
    panel.set(ylabel=rf"resonant angle ${formula}$ [°]", ylim=(centre - 180, centre + 180))


def _draw_circle(panel: Axes, curves: dict[str, Elements], proper_e: float) -> None:
    for label, curve in curves.items():
        apse = np.where(curve.i[0] > np.pi / 2, curve.node - curve.peri, curve.node + curve.peri)
        panel.plot(curve.e * np.cos(apse), curve.e * np.sin(apse), **_LOOKS[label])
    if np.isfinite(proper_e):
        circle = proper_e * np.exp(2j * np.pi * np.linspace(0, 1, 200))
        panel.plot(circle.real, circle.imag, "--", color="0.4", lw=0.8)
        panel.set_title("The dashed circle's radius is the proper $e$", size=9)
    panel.set(xlabel=r"$e \cos\varpi$", ylabel=r"$e \sin\varpi$")
    panel.set_aspect("equal", adjustable="datalim")


def _numbers(system: System | Planets, point: Points) -> str:
    parts = []
    if np.isfinite(point.proper).all():
        a, e, i = map(_with_error, point.proper[:, 0], point.errors[:, 0])
        length = style.literal(f" {system.length_unit}".rstrip())
        parts.append(f"Proper a = {a}{length}, e = {e}, i = {i} degrees.")
    if point.librates[0]:
        parts.append(f"The angle swings by ± {point.amplitude[0]:.0f}°.")
    return " ".join(parts + ["The libration is insecure."] * int(point.insecure[0]))


def _with_error(value: float, error: float) -> str:
    """To the error's second digit."""
    places = int(np.clip(1 - np.floor(np.log10(error)), 0, 10)) if error > 0 else 4
    return f"{value:.{places}f} ± {error:.{places}f}"
