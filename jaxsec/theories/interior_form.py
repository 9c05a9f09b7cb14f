"""The normal form of orbits about one member of a binary."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import sympy as sp
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import merged
from jaxsec.batch.xla import compiled
from jaxsec.errors import DivergenceWarning, InputError
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.motion import SECONDARY, Pair, Scene
from jaxsec.orbits.system import System, as_count
from jaxsec.secular.batch import Batch
from jaxsec.secular.hamiltonian import Own, Point
from jaxsec.secular.normal_form import NormalForm
from jaxsec.secular.theory import BINARY
from jaxsec.shapes import ArrayLike, Codes, States, Values
from jaxsec.status import Status
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.interior.formulas import Formulas
from jaxsec.theories.interior import assessment
from jaxsec.theories.interior.method import STEPS, Interior, truncated
from jaxsec.theories.planets.framed import Framed
from jaxsec.theories.planets.member import Methods
from jaxsec.theories.planets.plan import Plan

_MOST_STEPS = 8
# The remainders are sought at so many inclinations and phases.
_SAMPLES = 512


class _AboutOne(Plan):
    """It refuses the orbits of every other host."""

    host: int

    def screen(self, states: States, scene: Scene) -> Codes:
        status = super().screen(states, scene)
        other = (status == Status.OK) & (scene.host != self.host)
        return merged(other, Status.OUTSIDE_NORMAL_FORM, status)


class InteriorForm(NormalForm):
    """It serves every a and e `about` its host, whose GM and elements its formulas hold.

    The reference orbit chooses the degree. `remainders` are ranges of its δa/a, over all
    inclinations and phases: what each step of the first averaging has left.
    """

    scheme, nu = "interior", None

    def __init__(
        self,
        system: System,
        a: float,
        e: float,
        about: str,
        multipole: int | None,
        order: int | None,
        steps: int | None,
        planar: bool,
    ) -> None:
        self.system, self.a, self.e, self.about, self.planar = system, a, e, about, planar
        if about not in ("primary", "secondary"):
            raise InputError(f"about = {about!r} is no member: choose 'primary' or 'secondary'.")
        is_moon = about == "secondary"
        self._share = system.mu if is_moon else 1 - system.mu
        self._pair = Pair(np.array(1 / self._share - 1), np.array(system.e1))
        self.steps = STEPS if steps is None else as_count("steps", steps, 1, _MOST_STEPS)
        with jax.ensure_compile_time_eval():
            scales = assessment.Scales.of(np.array(a / system.a1), np.array(e), self._pair)  # type: ignore[arg-type]
            # The last size's formulas take many seconds, and must be asked for.
            each = truncated(multipole, order)[:2]
            method = next((x for x in each if scales.is_served(x.kept)), each[-1])
        self._method = replace(method, steps=self.steps)
        self.multipole, self.order = method.degree, method.order
        self._theory = plan = _AboutOne(system, Methods(interior=(self._method,), exact=False))
        plan.host = SECONDARY if is_moon else 0
        self._formulas = Formulas(self.multipole, self.order, is_moon, system.e1 == 0, planar)

    def checked(self) -> "InteriorForm":
        """Raise unless the reference orbit is its host's, and warn if the remainder grows."""
        system, apocentre = self.system, self.a * (1 + self.e)
        if not apocentre < (nearest := system.a1 * (1 - system.e1)):
            raise InputError(
                f"the apocentre a (1 + e) = {apocentre:.6g} is past the perturber's pericentre, "
                f"{nearest:.6g}: take a smaller orbit, or leave `about` out for an exterior one."
            )
        if self.about == "secondary" and self.a > (hill := system.a1 * (system.mu / 3) ** (1 / 3)):
            raise InputError(
                f"a = {self.a:.6g} is outside the secondary's Hill radius, {hill:.6g}: take a "
                "smaller orbit, or one about the primary."
            )
        if self.remainders[-1] > 1.5 * self.remainders.min():
            warnings.warn(
                f"at a = {self.a:g}, e = {self.e:g} the remainder grows from "
                f"{self.remainders.min():.2g} after {self.remainders.argmin()} steps to "
                f"{self.remainders[-1]:.2g} after {self.steps}: take fewer, or a smaller orbit.",
                DivergenceWarning,
                stacklevel=3,
            )
        return self

    @property
    def truncation(self) -> dict[str, Any]:
        """The arguments that make this form again."""
        return {x: getattr(self, x) for x in ("about", "multipole", "order", "steps", "planar")}

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        own = {sym.gm: self.system.gm * self._share, sym.eta1: (1 - self.system.e1**2) ** 0.5}
        return super().parameters | own

    @cached_property
    def remainders(self) -> np.ndarray:  # type: ignore[override]
        tilt, *angles, anomaly = np.random.default_rng(0).uniform(0, 2 * np.pi, (5, _SAMPLES))
        orbit = Elements(self.a / self.system.a1, self.e, tilt / 2 * (not self.planar), *angles)
        method = replace(self._method, steps=self.steps + 1)
        # They crowd at the perturber's pericentre, as equal steps of its eccentric anomaly do.
        anomaly -= self.system.e1 * np.sin(anomaly)
        with jax.ensure_compile_time_eval():
            return np.ptp(_swings(method, self._pair, orbit.to_state(1.0), anomaly), axis=0)

    @cached_property
    def hamiltonian(self) -> sp.Expr:
        return self._formulas.hamiltonian()

    @cached_property
    def generators(self) -> list[sp.Expr]:  # type: ignore[override]
        return [self.formula(step + 1) for step in range(self.steps)]

    def formula(self, generator: int | None = None) -> sp.Expr:
        if generator is None:
            return self.hamiltonian
        return self._formulas.generator(self._generator_index(generator) + 1)

    def evaluate_hamiltonian(self, states: ArrayLike, t: ArrayLike = 0.0) -> Values:
        """`hamiltonian`, compiled, at mean states. The times `t` place their host."""
        return self._evaluated(states, t, 2, _energy)

    def evaluate_generator(self, generator: int, states: ArrayLike, t: ArrayLike = 0.0) -> Values:
        wanted = 1.0 * (np.arange(self.steps) == self._generator_index(generator))
        return self._evaluated(states, t, 1, _generator, wanted)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, about={self.about!r})"

    @property
    def _generator_count(self) -> int:
        return self.steps

    def _evaluated(
        self, states: ArrayLike, t: ArrayLike, power: int, function: Callable, *tables: object
    ) -> Values:
        """A `function` in the perturber's frame, of the unit length²/time^`power`."""
        batch, framed = Batch.of(self._theory, states, t), Framed(self._method, BINARY.one(0))
        kernel = Kernel.of(
            _in_frame, Kernel.by_row(function, self._method, *tables).function, framed
        )
        values = in_chunks(kernel, batch.accepted(), batch.states, batch.scene)
        return batch.shaped(values * batch.length**2 * batch.frequency**power)


def _in_frame(function: Callable, framed: Framed, states: Array, scene: Scene) -> Array:
    return function(*framed.entered(states, scene))


def _energy(method: Interior, state: Array, anomaly: Array, pair: Pair) -> Array:
    point, own = Point.from_state(state), Own._make([None] * len(Own._fields))._replace(pair=pair)
    return method.term.energy(point, anomaly, own) - 0.5 / point.action**2


def _generator(method: Interior, wanted: Array, state: Array, anomaly: Array, pair: Pair) -> Array:
    (slow, fast), point = method.stages(anomaly, pair, wanted), Point.from_state(state)
    return wanted[0] * slow(point) + fast(point)


@compiled
def _swings(method: Interior, pair: Pair, states: Array, anomalies: Array) -> Array:
    """δa/a = −(2/L) ∂χ/∂ℓ of each step, (orbits, steps)."""

    def one(state: Array, anomaly: Array, wanted: Array) -> Array:
        point, chi = Point.from_state(state), method.stages(anomaly, pair, wanted)[1]
        ahead = jnp.cross(point.j, point.direction) / jnp.linalg.norm(point.j)
        slope = jax.jvp(lambda x: chi(point._replace(direction=x)), (point.direction,), (ahead,))
        return -2 * slope[1] / point.action

    steps = jax.vmap(one, (None, None, 0))
    return jax.vmap(steps, (0, 0, None))(states, anomalies, jnp.eye(method.steps))
