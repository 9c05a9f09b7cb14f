"""The normal form of the refined scheme."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import sympy as sp
from jax.tree_util import Partial

from jaxsec.batch.xla import compiled
from jaxsec.errors import DivergenceWarning, InputError, vanishing_divisor
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.orbits.system import System, as_count
from jaxsec.secular.method import Pair
from jaxsec.secular.normal_form import NormalForm
from jaxsec.secular.tables import RowTerm
from jaxsec.secular.theory import Theory
from jaxsec.symbolic.refined.formulas import Formulas
from jaxsec.theories.planets.member import Methods
from jaxsec.theories.planets.plan import Plan
from jaxsec.theories.refined.generator import USUAL_DEGREE
from jaxsec.theories.refined.method import Refined, sizes

_HIGHEST_DEGREE, _MOST_STEPS = 20, 20
# A chosen degree leaves out this share of the quadrupole, unless that takes more than the usual.
_LEFT_OUT = 1e-10
# A divisor s n − j n1 vanishes when it is this small a share of j n1.
_VANISHING = 1e-6


class RefinedForm(NormalForm):
    """It serves every a and e: its own choose the degree, and are those of `remainders`.

    Unless `steps` was given, the maps stop each orbit at its own best step, and `steps` is that
    of the reference orbit. `remainders` are ranges of δa/a, the largest over the inclination.
    """

    scheme, nu = "refined", None

    def __init__(
        self,
        system: System,
        a: float,
        e: float,
        multipole: int,
        order: int,
        steps: int | None,
        planar: bool,
        pruned: bool,
        reaching: bool = False,
    ) -> None:
        self.system, self.a, self.e, self.planar = system, a, e, planar
        self.multipole = as_count("multipole", multipole, 2, _HIGHEST_DEGREE)
        self.order = as_count("order", order, 1, 2)
        steps = None if steps is None else as_count("steps", steps, 0, _MOST_STEPS)
        if steps == 0 and self.order == 2:
            raise InputError("order = 2 needs a generator: take steps >= 1, or order = 1.")
        self._steps, self._pruned, self._reaching = steps, pruned, reaching
        self._pair = Pair(np.array([system.mu]), np.array([system.e1]))
        self._formulas = Formulas(self.multipole, system.e1 == 0, planar)

    @classmethod
    def chosen(
        cls,
        system: System,
        a: float,
        e: float,
        multipole: int | None,
        order: int | None,
        steps: int | None,
        planar: bool,
    ) -> "RefinedForm":
        """With a default for each None, and checked at the reference orbit."""
        free = multipole is None and order is None and steps is None
        ratio = system.a1 * (1 + system.e1) / (a * (1 - e))
        degree = min(USUAL_DEGREE, max(6, 2 + math.ceil(math.log(_LEFT_OUT, ratio))))
        degree = degree if multipole is None else multipole
        order = (1 if steps == 0 else 2) if order is None else order
        form = cls(
            system,
            a,
            e,
            degree,
            order,
            steps,
            planar,
            multipole is None,
            free,
        )
        form._check()
        return form

    def _sized(self, steps: int | None) -> Refined:
        """The method with as many harmonics as this binary needs, and maps that close."""
        each = (x for x in sizes(self.multipole, self.order, steps) if not x.is_far)
        method = next(x for x in each if x.has_harmonics(Pair(self.system.mu, self.system.e1)))
        return replace(method, exact=True)

    @cached_property
    def _method(self) -> Refined:
        method = self._sized(self._steps)
        return method.pruned(Pair(self.system.mu, self.system.e1)) if self._pruned else method

    @cached_property
    def _theory(self) -> Theory:  # type: ignore[override]
        # Its table stays whole, so that a saved form keeps its numbers.
        return Plan(self.system, Methods((self._method,), exact=self._reaching, shortcuts=False))

    @property
    def _term(self) -> RowTerm:  # type: ignore[override]
        return self._method.term

    @property
    def reaches_close_orbits(self) -> bool:
        """Whether close and librating orbits get their own methods, as with no truncation given."""
        return self._reaching

    @property
    def truncation(self) -> dict[str, Any]:
        """The arguments that make this form again."""
        return {
            "multipole": self.multipole,
            "order": self.order,
            "steps": self._steps,
            "planar": self.planar,
            "pruned": self._pruned,
        }

    def _check(self) -> None:
        """Raise if a divisor of the reference orbit vanishes, and warn if the remainder grows."""
        periods = (self.a / self.system.a1) ** 1.5
        band = 2 * (self.multipole + len(self._method.wanted)) - 1
        if self._steps is None:
            band = min(band, max(self.multipole, USUAL_DEGREE) + 6)
        for j in range(1, self.multipole + 1):
            s = round(j * periods)
            if s <= band and abs(s / (j * periods) - 1) < _VANISHING:
                raise vanishing_divisor(self.a, s, j)
        if self._steps and self.remainders[-1] > 1.5 * self.remainders.min():
            warnings.warn(
                f"at a = {self.a:g}, e = {self.e:g} the remainder grows from "
                f"{self.remainders.min():.2g} after {self.remainders.argmin()} steps to "
                f"{self.remainders[-1]:.2g} after {self.steps}: take fewer, or let them be chosen.",
                DivergenceWarning,
                stacklevel=4,
            )

    @cached_property
    def remainders(self) -> np.ndarray:  # type: ignore[override]
        inclinations = np.linspace(0, 0 if self.planar else np.pi, 16)
        with jax.ensure_compile_time_eval():
            states = Elements(self.a / self.system.a1, self.e, inclinations, 1.0, 2.0).to_state(1.0)
            swing, by_step = map(np.asarray, _swings(self._method, self._pair, states))
        left = np.append(swing.max(), by_step[1:].max(1))
        if self._steps is not None:
            return left
        # The reference orbit stops where a step no longer gains a tenth.
        gains = np.append(left[2:] < 0.9 * left[1:-1], False)
        return left[: 2 + int(np.argmin(gains))]

    @property
    def steps(self) -> int:  # type: ignore[override]
        return len(self.remainders) - 1 if self._steps is None else self._steps

    @cached_property
    def hamiltonian(self) -> sp.Expr:
        return self._formulas.hamiltonian(self.order, self._steps)

    @cached_property
    def generators(self) -> list[sp.Expr]:  # type: ignore[override]
        harmonics = self._method.harmonics
        return [self._formulas.generator(step + 1, harmonics) for step in range(self.steps)]

    @property
    def _generator_count(self) -> int:
        return self.steps

    def _compiled(self, index: int) -> Callable:
        every = self._sized(self.steps)
        one = replace(every, wanted=1.0 * (np.arange(len(every.wanted)) == index))
        return Partial(_generator, one, self._pair)


def _for_each(pair: Pair, states: jax.Array) -> Pair:
    return Pair(*(jnp.broadcast_to(x, len(states)) for x in pair))


def _generator(method: Refined, pair: Pair, states: jax.Array, t: jax.Array) -> jax.Array:
    return method.generator(states, t, _for_each(pair, states))


@compiled
def _swings(method: Refined, pair: Pair, states: jax.Array) -> tuple[jax.Array, jax.Array]:
    return method.of(_for_each(pair, states)).swings(LocalOrbit.from_state(states))
