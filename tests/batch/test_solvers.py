import diffrax
import pytest

import jaxsec as js
from jaxsec.batch.solvers import Solving, as_solver


@pytest.mark.parametrize(
    "make",
    [diffrax.Dopri8, diffrax.Kvaerno5, lambda: diffrax.HalfSolver(diffrax.Euler())],
)
def test_a_suitable_solver_passes_and_equal_ones_share_a_compilation(make):
    known = {Solving(as_solver(make()), 10)}
    assert Solving(make(), 10) in known
    assert Solving(diffrax.Tsit5(), 10) not in known


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("Dopri8", "not a Diffrax solver"),
        (diffrax.Dopri8, r"give Dopri8\(\)"),
        (diffrax.Euler(), "does not estimate its error"),
        (diffrax.LeapfrogMidpoint(), "does not estimate its error"),
        (diffrax.SemiImplicitEuler(), "several terms"),
        (diffrax.KenCarp4(), "several terms"),
        (diffrax.SPaRK(), "several terms"),
    ],
)
def test_an_unsuitable_solver_is_refused(solver, message):
    with pytest.raises(js.InputError, match=message):
        as_solver(solver)
