"""One chosen resonance of a system: its pendulum, and its separatrix among osculating orbits."""

import numpy as np

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.errors import InputError
from jaxsec.orbits.elements import Elements, check_elements
from jaxsec.orbits.system import as_count, state_unit
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.theories.planets import librating, search
from jaxsec.theories.planets.plan import Plan
from jaxsec.theories.resonant import pendulum
from jaxsec.theories.resonant.level_curve import level_curve
from jaxsec.theories.resonant.pendulum import Resonance

_HIGHEST_DEGREE = 20
# The search for a separatrix takes so many steps, and the last must be below this share of a.
_STEPS, _SETTLED = 4, 1e-3


def resonance_of(
    theory: Plan,
    ratio: tuple[int, int],
    shape: tuple[float, float, float, float],
    perturber: int | str | None,
    multipole: int | None,
) -> Resonance:
    """For `shape` = (e, i, node, peri), with the perturbers' orbits of t = 0."""
    (p, q), (e, i, node, peri) = ratio, shape
    check_elements(1.0, e, i=i, node=node, peri=peri)
    if not 0 <= i <= np.pi:
        raise InputError(f"i = {i:g} must lie between 0 and π: angles are in radians.")
    index = int(np.argmax(theory.motions.rank)) if perturber is None else perturber
    if isinstance(index, str):
        names = [body.name for body in getattr(theory.system, "perturbers", ())]
        if not index or index.lower() not in map(str.lower, names):
            known = ", ".join(filter(None, names))
            remedy = f"choose from {known}" if known else "give its index, or leave it out"
            raise InputError(f"perturber = {index!r} is unknown: {remedy}.")
        index = [name.lower() for name in names].index(index.lower())
    index = as_count("perturber", index, 0, len(theory.motions.a1) - 1)
    # The harmonic q of a circular perturber starts at the degree q.
    degree = min(max(q, 2) + 2, _HIGHEST_DEGREE) if multipole is None else multipole
    degree = as_count("multipole", degree, 2, _HIGHEST_DEGREE)
    # Inside a perturber and on its orbit, the host holds only those that are further in.
    scene, motions = theory.exterior_scene(1), theory.motions
    if p <= q:
        rank = np.asarray(motions.rank)
        share = 1 - scene.mu * np.asarray(motions.mu)[rank >= rank[index]].sum()
        scene = scene._replace(host=rank[[index]], share=share)
    own = librating.parameters(theory, scene, np.array([ratio]), np.array([index]))
    kernel = Kernel.by_row(pendulum.sampled, motions, librating.first_order(theory))
    # On a circular orbit the angle still needs a pericentre.
    shapes = np.array([[max(e, 1e-12), i, node, peri]])
    a, angles, *profile = (
        x[0] for x in in_chunks(kernel, np.ones(1, bool), shapes, np.zeros(1), own)
    )
    if not np.isfinite(a):
        raise InputError(f"at e = {e:g} the {p}:{q} comes too close to the centre: lower e.")
    centres, periods, separatrix = pendulum.analysed(a, p, angles, *profile)
    order, separatrix = np.argsort(angles), separatrix * theory.length
    return Resonance(
        theory.system, index, p, q, e, i, float(a * theory.length), float(2 * separatrix.max()),
        centres, periods / (theory.frequency * scene.share[0] ** 0.5), degree, angles[order],
        separatrix[order], float(theory.system.gm * scene.share[0]),
    )  # fmt: skip


def separatrix(theory: Plan, gm: float, elements: Elements, ratio: tuple[int, int]) -> np.ndarray:
    """The osculating a (2, rows) of a binary's inner and outer separatrix; NaN where there is none.

    The other `elements` (rows,) are osculating at t = 0, about `gm`. Each step moves a by the
    distance to the separatrix on the orbit's own level curve.
    """
    shape = (2, np.broadcast(*elements[1:]).size)
    rest = [np.broadcast_to(x, shape).ravel() for x in elements[1:]]
    a, side = (
        np.full(len(rest[0]), theory.length * (ratio[0] / ratio[1]) ** (2 / 3)),
        np.repeat([0, 1], shape[1]),
    )
    ratios, scene = np.tile(ratio, (len(a), 1)), theory.exterior_scene(len(a))
    own, kernel = (
        librating.parameters(theory, scene, ratios, 0 * side),
        Kernel.by_row(level_curve, theory.motions, ()),
    )
    for _ in range(_STEPS):
        states = np.asarray(Elements(a, *rest).to_state(gm)) / state_unit(
            theory.length, theory.frequency
        )
        mean = search.transform(theory.motions, TO_MEAN, states, scene, ratios, 0 * side)
        edges = in_chunks(kernel, np.isfinite(mean[:, 0]), mean, own).edges
        step = edges[np.arange(len(a)), side]
        a = a * (1 + step)
    return np.where(np.abs(step) < _SETTLED, a, np.nan).reshape(shape)
