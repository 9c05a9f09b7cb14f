"""The regimes that take the exact potential: sampled along a rough flow, and fitted; gm = 1.

Z2 and Z3 on a torus cost a thousand times what a step of the flow can afford, so they are always
a polynomial. For proper elements Z1 is one too, wherever that fits it. A fit depends a little on
where its samples lie, so derivatives go through the rough flow and its span too.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxsec.batch.chunks import SKIP, in_cases, in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rehearsals import only_first, rehearsing
from jaxsec.batch.rows import (
    columns,
    each_repeated,
    finite,
    larger,
    merged,
    picked,
    spread,
    stacked,
)
from jaxsec.batch.tracing import constant, is_traced, possibly
from jaxsec.orbits.geometry import unit
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.secular.batch import later
from jaxsec.secular.following import FEW, as_states, paces, run
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point, Regime, Term
from jaxsec.secular.screening import precession
from jaxsec.shapes import Codes, Mask, Numbers, Paths, States, Values
from jaxsec.theories.close.averages import Rings, Wires
from jaxsec.theories.close.polynomials import (
    SCATTER,
    SMOOTH,
    Fit,
    Polynomials,
    Roughness,
    fitted,
    flat,
    scattered,
)
from jaxsec.theories.close.torus import Torus
from jaxsec.theories.planets.member import Member

# The rough flow that places the samples covers so many periods of precession, never whole ones.
_PILOT_PERIODS, _PILOT_TOLERANCE = 4.3, 1e-5
# Samples of Z2 and Z3, by the torus's order: they are 1% of the rates or less in the first case,
# and up to 20% in the second. And those of Z1.
_SAMPLES, _OF_FIRST_ORDER = np.array([1, 7, 12]), 24
# Before any flow, the samples lie about as far from the start as the planets force an orbit.
_FIRST_SCATTER = 0.03
# A polynomial stands for Z1 if it misses less than this share of the slopes, and for as long as e
# exceeds that of the samples by less than this. What it misses averages out along the flow.
_LARGEST_MISFIT, _BEYOND_SAMPLES = 3e-3, 0.03
_LANES = 4


class Sampler(NamedTuple):
    """For mean `states`, each of which has a case for each member, or SKIP if it needs no torus."""

    averaged: Wires | Rings
    others: tuple[Term, ...]
    members: list[Member]
    cases: list[Codes]
    states: States
    own: Own
    roughness: Roughness  # of the corrections
    coarse: bool = False  # whether the tori may have fewer nodes

    def regime(self, active: Mask, purpose: str) -> Regime:
        if purpose == "proper":
            coarse = self._replace(coarse=True)
            stages = [partial(coarse._rehearse, active, x) for x in (True, False)]
            with rehearsing((self.states, self.own, active), *stages):
                return coarse._quick(active)
        return self._exact(active) if purpose == "path" else self._tangent(active)

    @property
    def _orders(self) -> Numbers:
        return stacked([m.order(x) for m, x in zip(self.members, self.cases, strict=True)])

    @property
    def _counts(self) -> Numbers:
        return picked(_SAMPLES, self._orders.max(1))[:, None]

    @property
    def _zero(self) -> Fit:
        return Fit.zero(len(self.states), len(self.members))

    def _with(self, fits: Fit, active: Mask, exact: bool = True) -> Regime:
        motions = self.averaged.motion
        terms = (self.averaged, Polynomials(motions)) if exact else (Polynomials(motions, False),)
        hamiltonian, own = Hamiltonian((*terms, *self.others)), self.own._replace(fits=fits)
        return Regime(hamiltonian, active, own, is_rare=exact and self.coarse)

    def _tangent(self, active: Mask) -> Regime:
        used = active[:, None] & (self._orders > 0)
        slopes = self._slopes(self.states[:, None], np.zeros((len(active), 1)), used[..., None])
        return self._with(self._zero._replace(tangent=slopes[:, :, 0]), active)

    def _exact(self, active: Mask) -> Regime:
        fits, corrected = self._zero, active & (self._orders.max(1) > 0)
        if possibly(corrected):
            shares = (np.arange(_SAMPLES.max()) / (self._counts - 1).clip(1)).clip(0, 1)
            path = self._pilot(self._with(fits, corrected), shares)
            fits = self._corrections(*path, corrected, np.nan + fits.centre)
        return self._with(fits, active)

    def _quick(self, active: Mask) -> Regime:
        regime, shares = self._with(self._zero, active, False), np.linspace(0, 1, _OF_FIRST_ORDER)
        start = spread(self.states[:, None], (len(active), _OF_FIRST_ORDER, 6))
        fits, *_ = self._first_orders(active, start, self._span(regime) * shares, _FIRST_SCATTER)
        paths, elapsed = self._pilot(self._with(fits, active, False), shares[None])
        fits, misfit, farthest = self._first_orders(active, paths, elapsed, SCATTER)

        good = active & (constant(misfit) < _LARGEST_MISFIT)
        if possibly(corrected := good & (self._orders.max(1) > 0)):
            more = self._corrections(paths[:, ::2], elapsed[:, ::2], corrected, fits.centre)
            fits = fits._replace(steady=fits.steady + more.steady)
        regime, (inner, outer) = self._with(fits, active, False), self.own.reach.T
        inner = merged(good, larger(inner, constant(farthest)), np.inf)
        own = regime.own._replace(reach=columns(inner, outer))
        return regime._replace(own=own, fallback=self._exact, misfit=merged(good, misfit, 0.0))

    def _rehearse(self, active: Mask, with_tori: bool) -> None:
        """The corrections need not wait for the rough flow, nor their fit for the tori."""
        rows = only_first(active & (self._orders.max(1) > 0))
        paths = spread(self.states[:, None], (len(rows), _SAMPLES.max(), 6))
        if with_tori:
            wanted = rows[:, None] & (self._orders > 0)
            self._slopes(paths[:, :1], 0 * paths[:, :1, 0], wanted[..., None])
        elif rows.any():
            bare = self._replace(cases=[0 * x + SKIP for x in self.cases])
            bare._corrections(paths, 0 * paths[..., 0], rows, self._zero.centre)

    def _first_orders(
        self, active: Mask, paths: Paths, elapsed: Values, scatter: float
    ) -> tuple[Fit, Values, Values]:
        terms, case = [self.averaged], 0
        if isinstance(self.averaged, Wires) and len(self.members) == 1:
            # A lone perturber's side is known, which spares the other formula.
            terms = [replace(self.averaged, outside=x) for x in (False, True)]
            case = 1 * (self.own.scene.host != 1)
        kernels = [Kernel.by_row(_first_order, term, np.array(scatter)) for term in terms]
        return in_cases(kernels, merged(active, case, SKIP), self.own, paths, elapsed, seldom=True)

    def _span(self, regime: Regime) -> Values:
        span = 2 * np.pi * _PILOT_PERIODS / paces([regime], self.states)
        if is_traced((self.states, self.own)):
            kernel = Kernel.by_row(_with_derivative, self.averaged.motion, size=16)
            span = in_chunks(kernel, regime.active, self.own, self.states, span, seldom=True)
        return span[:, None]

    def _pilot(self, regime: Regime, shares: Numbers) -> tuple[Paths, Values]:
        """Mean states at these shares of the rough flow's span, and the times since its start."""
        start, elapsed = self.states, self._span(regime) * shares
        paths = as_states(run([regime], start, elapsed, tolerance=_PILOT_TOLERANCE).outputs)
        return merged(finite(paths, 2), paths, start[:, None]), elapsed

    def _corrections(self, paths: Paths, elapsed: Values, active: Mask, centre: Numbers) -> Fit:
        """Z2 and Z3 of each perturber, from the first of the `paths` (rows, 12, 6)."""
        kernel = Kernel.by_row(scattered, np.array(SCATTER), size=16)
        samples, orders = in_chunks(kernel, active, paths, seldom=True), self._orders
        used = np.arange(paths.shape[1]) < self._counts
        wanted = (active[:, None] & (orders > 0))[..., None] & used[:, None]
        slopes = self._slopes(samples, elapsed, wanted)
        kernel = Kernel.by_row(_fits, self.averaged.motion, self.roughness)
        arrays = self.own, samples, elapsed, used, slopes, centre
        return merged(active, in_chunks(kernel, active, *arrays, seldom=True)[0], self._zero)

    def _kernel(self, torus: Any, coarse: Torus) -> Kernel:
        is_ring = torus.outside and isinstance(self.averaged, Rings)
        slopes = _beside_ring if is_ring else _correction
        if not self.coarse or coarse.shape == torus.shape or (torus.outside and not is_ring):
            return Kernel.by_row(slopes, torus)
        # The smallest grids run quicker in lanes, and take longer to compile.
        size = _LANES if (torus.order == 2) != is_ring and len(self.states) > FEW else 1
        return Kernel.by_row(_at_fixed_phases, Partial(slopes, coarse), coarse.motion, size=size)

    def _slopes(self, samples: Paths, elapsed: Values, wanted: Mask) -> Numbers:
        """Of each perturber's correction, where they are `wanted` (rows, perturbers, samples)."""
        scene, count, each = later(self.own.scene, elapsed), samples.shape[1], []
        for k, (member, case) in enumerate(zip(self.members, self.cases, strict=True)):
            rows, slopes = wanted[:, k].ravel(), np.zeros((len(scene.t), 7))
            if possibly(rows):
                tori = member.coarse_tori
                kernels = [self._kernel(member.methods[n], x) for n, x in tori.items()]
                index = np.cumsum([n in tori for n in range(len(member.methods))]) - 1
                index = merged(rows, each_repeated(picked(index, case), count), SKIP)
                found = in_cases(kernels, index, samples.reshape(-1, 6), scene, seldom=True)
                slopes = merged(rows, found, 0.0)
            each.append(slopes.reshape(len(samples), count, 7))
        return stacked(each)


def _with_derivative(motions: Motion, own: Own, state: Array, span: Array) -> Array:
    """The same `span`, which goes as one over the precession unless `own` has a faster one."""
    rate = precession(motions.seen(own.scene), state).sum()
    held = jax.lax.stop_gradient(rate)
    return span * jnp.where(own.precession > 1.000001 * held, 1.0, 1 - (rate - held) / held)


def _correction(torus: Torus, state: Array, scene: Scene) -> Array:
    return flat(jax.grad(lambda x: torus.correction(x.to_state(), scene))(Point.from_state(state)))


def _at_fixed_phases(slopes: Callable, motion: Motion, state: Array, scene: Scene) -> Array:
    """A coarse grid's error swings with both bodies' phases, which would spoil its derivatives."""
    point, motion = Point.from_state(state), motion.seen(scene)
    t = scene.t - motion.mean_longitude(scene.t) % (2 * np.pi) / motion.n1
    return slopes(point._replace(direction=unit(point.e)).to_state(), scene._replace(t=t))


def _beside_ring(torus: Torus, state: Array, scene: Scene) -> Array:
    """With what a ring misses of Z1: an outer planet's e1² matters to an orbit that is close."""
    ring = Rings(torus.motion.one(None))
    own = Own(scene, np.zeros(()), np.zeros(2), weights=np.ones(1), gain=1.0)

    def energy(point: Point) -> Array:
        state = point.to_state()
        first = torus.spectrum(state, scene).potential.real[0]
        return torus.correction(state, scene) + first - ring.energy(point.settled(), scene.t, own)

    return flat(jax.grad(energy)(Point.from_state(state)))


def _fits(
    motions: Motion,
    roughness: Roughness,
    own: Own,
    samples: Array,
    elapsed: Array,
    used: Array,
    slopes: Array,
    centre: Array,
) -> tuple[Fit, Array]:
    """`fitted` for each perturber."""
    shared = roughness, own.gain, samples, own.scene.t + elapsed, used
    each = jax.vmap(lambda motion, *rest: fitted(motion, *shared, *rest), (motions.axes, 0, 0))
    return each(motions.seen(own.scene), slopes, centre)


def _first_order(
    averaged: Wires | Rings, scatter: Array, own: Own, path: Array, elapsed: Array
) -> tuple[Fit, Array, Array]:
    """Each perturber's Z1; the share of the slopes that it misses; and the least pericentre."""
    samples = scattered(scatter, path)
    points, motions = Point.from_state(samples), averaged.motion

    def one(motion: Motion, weight: Array) -> Array:
        term, alone = replace(averaged, motion=motion.one(None)), own._replace(weights=weight[None])

        def slopes(point: Point, t: Array) -> Array:
            settled, back = jax.vjp(Point.settled, point)
            by = term.near(settled, alone)(settled, term.moment(t, alone))
            return flat(back(by._replace(direction=0 * by.direction))[0])

        return jax.vmap(slopes)(points, own.scene.t + elapsed)

    slopes = jax.vmap(one, (motions.axes, 0))(motions, own.weights)
    centre, used = jnp.full_like(Fit.zero(len(slopes)).centre, np.nan), jnp.ones(len(path))
    fits, missed = _fits(motions, SMOOTH, own, samples, elapsed, used, slopes, centre)
    misfit = jnp.sqrt(missed.sum() / jnp.mean(slopes.sum(0)[:, 1:] ** 2))
    e = jnp.linalg.norm(points.e, axis=1)
    return fits, misfit, points.action[0] ** 2 * (1 - e.max() - _BEYOND_SAMPLES)
