"""A normal form: its formulas, and the functions that are compiled from them."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import sympy as sp

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.errors import InputError
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.orbits.motion import Pair
from jaxsec.orbits.system import System, as_count
from jaxsec.secular.following import MAX_STEPS
from jaxsec.secular.hamiltonian import Own
from jaxsec.secular.lie_map import TO_MEAN, TO_OSCULATING
from jaxsec.secular.mean import Batch, MeanOrbit, mean_orbit, transform
from jaxsec.secular.propagation import Propagation, propagation
from jaxsec.secular.tables import RowTerm
from jaxsec.secular.theory import Theory
from jaxsec.shapes import ArrayLike, States, Values
from jaxsec.symbolic import symbols as sym


class NormalForm(ABC):
    """What `normalize` returns. Its attributes hold the truncations that were used.

    States are (..., 6) in the system's units, and times broadcast against their leading axes.
    One state that the theory refuses raises `InputError`; in a batch it becomes NaN. Every
    method that takes states works under `jit`, `vmap` and `grad`.
    """

    system: System
    scheme: str
    about = "barycentre"  # or the member that an interior form is about
    a: float
    e: float
    multipole: int
    order: int
    steps: int
    nu: int | None
    planar: bool
    remainders: np.ndarray  # the size of the remainder after 0, 1, … `steps` steps
    hamiltonian: sp.Expr  # the secular Hamiltonian
    generators: list[sp.Expr]
    _theory: Theory
    _term: RowTerm  # `hamiltonian`, compiled

    @property
    def optimal_step(self) -> int:
        """The step, from 1 on, after which `remainders` is least."""
        return 1 + int(np.argmin(self.remainders[1:])) if self.steps else 0

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        """The values of the formulas' constants, for `subs`."""
        system = self.system
        return {
            sym.gm: system.gm,
            sym.mu: system.mu,
            sym.a1: system.a1,
            sym.e1: system.e1,
            sym.n1: system.n1,
        }

    def formula(self, generator: int | None = None) -> sp.Expr:
        """The Hamiltonian, or the generator with this number, from 1."""
        if generator is None:
            return self.hamiltonian
        index = self._generator_index(generator)
        return self.generators[index]

    def latex(self, generator: int | None = None) -> str:
        """`formula` in LaTeX."""
        return sp.latex(self.formula(generator))

    def to_mean(self, states: ArrayLike, t: ArrayLike = 0.0) -> States:
        """The mean states of osculating ones."""
        return transform(self._theory, TO_MEAN, states, t)

    def to_osculating(self, states: ArrayLike, t: ArrayLike = 0.0) -> States:
        """The osculating states of mean ones."""
        return transform(self._theory, TO_OSCULATING, states, t)

    def mean_elements(self, states: ArrayLike, t: ArrayLike = 0.0) -> MeanOrbit:
        """As `jaxsec.mean_elements`, with this normal form."""
        return mean_orbit(self._theory, states, t)

    def propagate(
        self,
        states: ArrayLike,
        times: ArrayLike,
        *,
        epoch: ArrayLike = 0.0,
        max_steps: int = MAX_STEPS,
    ) -> Propagation:
        """As `jaxsec.propagate`, with this normal form."""
        return propagation(self._theory, states, times, epoch, max_steps)

    def evaluate_hamiltonian(self, states: ArrayLike) -> Values:
        """`hamiltonian`, compiled, at mean states."""
        theory = self._theory
        batch = Batch.of(theory, states, 0.0)
        values = in_chunks(
            Kernel.by_row(_energy, self._term, size=16),
            batch.accepted(),
            theory.own(theory.layout(batch.states, batch.scene), batch.scene),
            batch.states / theory.kepler_unit,
        )
        return batch.shaped(values * theory.kepler_gm * self.system.gm / theory.length)

    def evaluate_generator(self, generator: int, states: ArrayLike, t: ArrayLike = 0.0) -> Values:
        """The generator with this number, from 1, compiled."""
        theory, function = self._theory, self._compiled(self._generator_index(generator))
        batch = Batch.of(theory, states, t)
        active = batch.accepted()
        values = in_chunks(Kernel.of(_call, function), active, batch.states, batch.scene.t)
        return batch.shaped(values * theory.frequency * theory.length**2)

    def __repr__(self) -> str:
        names = ("scheme", "a", "e", "multipole", "order", "steps", "nu", "planar")
        return f"NormalForm({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    @abstractmethod
    def _generator_count(self) -> int:
        """`len(generators)`, without building their formulas."""

    def _compiled(self, index: int) -> Callable:
        """`generators[index]` on states (orbits, 6) and times, with gm = a1 = n1 = 1."""
        raise NotImplementedError

    def _generator_index(self, number: int) -> int:
        if not self._generator_count:
            raise InputError("a normal form of 0 steps has no generator: take a step or more.")
        return as_count("generator", number, 1, self._generator_count) - 1


def _call(generator: Callable, states: jax.Array, t: jax.Array) -> jax.Array:
    return generator(states, t)


def _energy(term: RowTerm, own: Own, state: jax.Array) -> jax.Array:
    orbit, own = VectorOrbit.from_state(state), own._replace(pair=Pair(own.scene.mu, own.scene.e1))
    action = jnp.sqrt(orbit.a)
    evaluate = term.at(action, jnp.linalg.norm(orbit.momentum), own)
    return term.kepler_energy(action) + evaluate(orbit.eccentricity, orbit.momentum)[0]
