"""A Runge–Kutta–Nyström solver for Diffrax, laid out for vector registers."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import ClassVar

import diffrax
import jax
from jaxtyping import PyTree

from jaxsec.direct.settings import Scalar

# The pair RKN8(6)9FM of Dormand, El-Mikkawy and Prince. The last stage is the new position, so
# its acceleration starts the next step.
# fmt: off
_NODES = (1/20, 1/10, 3/10, 1/2, 7/10, 9/10, 1, 1)
_STAGES = (
    (1/800,),
    (1/600, 1/300),
    (9/200, -9/100, 9/100),
    (-66701/197352, 28325/32892, -2665/5482, 2170/24669),
    (227015747/304251000, -54897451/30425100, 12942349/10141700, -9499/304251, 539/9250),
    (-1131891597/901789000, 41964921/12882700, -6663147/3220675, 270954/644135, -108/5875,
     114/1645),
    (13836959/3667458, -17731450/1833729, 1063919505/156478208, -33213845/39119552, 13335/28544,
     -705/14272, 1645/57088),
    (223/7938, 0, 1175/8064, 925/6048, 41/448, 925/14112, 1175/72576, 0),
)
_VELOCITY = (223/7938, 0, 5875/36288, 4625/21168, 41/224, 4625/21168, 5875/36288, 223/7938, 0)
_SIXTH_POSITION = (7987313/109941300, 0, 1610737/44674560, 10023263/33505920, -497221/12409600,
                   10023263/78180480, 1610737/402071040, 0)
_SIXTH_VELOCITY = (7987313/109941300, 0, 1610737/40207104, 10023263/23454144, -497221/6204800,
                   10023263/23454144, 1610737/40207104, -4251941/54970650, 3/20)
# fmt: on
_POSITION_ERROR = [a - b for a, b in zip(_STAGES[-1], _SIXTH_POSITION, strict=True)]
_VELOCITY_ERROR = [a - b for a, b in zip(_VELOCITY, _SIXTH_VELOCITY, strict=True)]


class Nystrom8(diffrax.AbstractSolver):
    """An eighth-order pair for q″ = f(t, q), with eight evaluations a step.

    The state is (q, q′), each a pytree, and the term's vector field returns (q′, f(t, q)).
    All arithmetic is elementwise, so `step` also takes arrays for `t0` and `t1`: each lane of
    the leaves then makes a step of its own length.
    """

    term_structure: ClassVar = diffrax.ODETerm
    interpolation_cls: ClassVar[Callable] = diffrax.LocalLinearInterpolation

    def order(self, terms: diffrax.ODETerm) -> int:
        return 8

    def error_order(self, terms: diffrax.ODETerm) -> int:
        return 7

    def func(self, terms: diffrax.ODETerm, t0: Scalar, y0: PyTree, args: PyTree) -> PyTree:
        return terms.vf(t0, y0, args)

    def init(
        self, terms: diffrax.ODETerm, t0: Scalar, t1: Scalar, y0: PyTree, args: PyTree
    ) -> PyTree:
        return self.func(terms, t0, y0, args)[1]

    def step(
        self,
        terms: diffrax.ODETerm,
        t0: Scalar,
        t1: Scalar,
        y0: PyTree,
        args: PyTree,
        solver_state: PyTree,
        made_jump: object,
    ) -> tuple:
        (q0, v0), h = y0, terms.contr(t0, t1)
        pulls = [solver_state]
        for node, weights in zip(_NODES, _STAGES, strict=True):
            q1 = jax.tree.map(
                lambda q, v, pull, node=node: q + (node * h) * v + (h * h) * pull,
                q0,
                v0,
                _combine(weights, pulls),
            )
            pulls.append(self.func(terms, t0 + node * (t1 - t0), (q1, v0), args)[1])
        y1 = q1, jax.tree.map(lambda v, pull: v + h * pull, v0, _combine(_VELOCITY, pulls))
        error = (
            jax.tree.map(lambda pull: (h * h) * pull, _combine(_POSITION_ERROR, pulls[:-1])),
            jax.tree.map(lambda pull: h * pull, _combine(_VELOCITY_ERROR, pulls)),
        )
        return y1, error, {"y0": y0, "y1": y1}, pulls[-1], diffrax.RESULTS.successful


def _combine(weights: Sequence[float], trees: Sequence[PyTree]) -> PyTree:
    """Σ weight × tree, without the terms whose weight is zero."""
    return jax.tree.map(
        lambda *leaves: reduce(add, (w * x for w, x in zip(weights, leaves, strict=True) if w)),
        *trees,
    )
