"""The batch layer gives what a plain function of each row gives, under every transformation."""

from functools import partial
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsec.batch import chunks, kernels
from jaxsec.batch.chunks import SKIP, in_cases
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import possibly

ROWS = np.random.default_rng(0).uniform(0.2, 2, (5, 3))
TIMES = np.tile(np.arange(4.0), (5, 1))


def first(scale, row, times):
    return jnp.sin(scale * row.prod() * times), row.argmax()


def second(scale, row, times):
    return scale * jnp.exp(-row.sum() * times), row.argmin()


def case_of(rows):
    return jnp.select([rows[:, 0] > 1.7, rows[:, 0] > 1], [SKIP, 1], 0)


def layered(rows, seldom=False):
    both = [Kernel.by_row(first, 0.5, size=2), Kernel.by_row(second, 2.0)]
    values, _ = in_cases(both, case_of(rows), rows, TIMES * rows[:, 1:2], times=True, seldom=seldom)
    return jnp.nansum(values)


def plain(rows):
    both = (
        jax.vmap(f, (None, 0, 0))(x, rows, TIMES * rows[:, 1:2])[0]
        for f, x in ((first, 0.5), (second, 2.0))
    )
    return sum((values * (case_of(rows) == k)[:, None]).sum() for k, values in enumerate(both))


TRANSFORMATIONS = {
    "jit": jax.jit,
    "vmap": lambda f: lambda x: jax.vmap(f)(jnp.stack([x, 0.9 * x])).sum(),
    "jvp": lambda f: lambda x: jax.jvp(f, (x,), (x,))[1],
    "grad": lambda f: lambda x: (jax.grad(f)(x) * ROWS).sum(),
}


@pytest.mark.parametrize(("outer", "inner"), list(product(TRANSFORMATIONS, repeat=2)))
def test_every_pair_of_transformations_equals_that_of_the_plain_function(outer, inner):
    assert {*np.asarray(case_of(ROWS))} == {SKIP, 0, 1}
    ours, theirs = (TRANSFORMATIONS[outer](TRANSFORMATIONS[inner](f)) for f in (layered, plain))
    np.testing.assert_allclose(ours(ROWS), jax.jit(theirs)(ROWS), rtol=1e-11)


@pytest.mark.parametrize("count", [1, 3, 50, 2001])
def test_rounds_of_chunks_give_each_row_its_own_result(count):
    rows = np.random.default_rng(count).uniform(0.2, 1.6, (count, 3))
    rows[1::7, 0] = 2
    case = np.asarray(case_of(rows))
    both = [Kernel.by_row(jnp.multiply, 0.5, size=3), Kernel.by_row(jnp.add, 2.0)]
    expected = np.select([case[:, None] == 0, case[:, None] == 1], [rows / 2, rows + 2], np.nan)
    np.testing.assert_array_equal(in_cases(both, case, rows, by=rows[:, 1]), expected)


def test_a_kernel_that_no_row_needs_is_not_traced_even_under_vmap():
    def never(row):
        raise AssertionError("traced")

    def doubled(row):
        return in_cases(
            [Kernel.by_row(jnp.square), Kernel.by_row(never)], 1 * (row[:1] > 9), row[None]
        )[0]

    np.testing.assert_array_equal(jax.vmap(doubled)(ROWS), ROWS**2)


@pytest.mark.parametrize("name", TRANSFORMATIONS)
def test_under_jit_a_seldom_kernel_is_called_back_on_a_cpu_alone(name, monkeypatch):
    ours, theirs = (
        jax.jit(TRANSFORMATIONS[name](partial(layered, seldom=x))) for x in (True, False)
    )
    np.testing.assert_allclose(ours(ROWS), theirs(ROWS), rtol=1e-11)
    assert "callback" in ours.lower(ROWS).as_text()
    for module in (chunks, kernels):
        monkeypatch.setattr(module, "on_cpu", lambda: False)
    elsewhere = jax.jit(TRANSFORMATIONS[name](partial(layered, seldom=True)))
    assert "callback" not in elsewhere.trace(ROWS).lower(lowering_platforms=("cuda",)).as_text()
    np.testing.assert_allclose(elsewhere(ROWS), theirs(ROWS), rtol=1e-11)


@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
def test_a_slope_that_does_not_exist_is_nan_and_spoils_no_other(derivative):
    def roots(x):
        kernel = Kernel.by_row(lambda x: jnp.stack([jnp.sqrt(x), 3 * x]))
        return in_cases([kernel], np.zeros(3, int), x)

    slopes = derivative(roots)(np.array([4.0, 0.0, -1.0]))
    np.testing.assert_array_equal(np.einsum("rkr->rk", slopes), [[0.25, 3], [np.nan, 3], [0, 3]])


def test_a_traced_table_is_refused():
    with pytest.raises(TypeError, match="table is traced"):
        jax.grad(lambda x: in_cases([Kernel.of(jnp.add, x)], np.zeros(5, int), x * ROWS).sum())(1.0)


def test_what_no_row_of_a_vmap_needs_can_be_skipped():
    seen = []
    for limit in (0.5, 9):
        jax.vmap(jax.grad(lambda x, limit=limit: seen.append(possibly(x > limit)) or x.sum()))(ROWS)
    assert seen == [True, False]


def test_an_accelerators_chunk_follows_the_batch(monkeypatch):
    monkeypatch.setattr(kernels, "on_cpu", lambda: False)
    kernel = Kernel.of(jnp.square)
    assert [kernels.lanes(kernel, rows) for rows in (1, 3, 17, 10**6)] == [1, 4, 64, 1024]
    assert kernels.lanes(kernel, 10**6, 100_000) == 32
    np.testing.assert_array_equal(in_cases([kernel], np.zeros(5, int), ROWS), ROWS**2)


@pytest.fixture
def efforts(monkeypatch):
    efforts = []
    for effort, call in [*kernels._CALLS.items()]:
        noted = partial(lambda name, call, *x: efforts.append(name) or call(*x), effort, call)
        monkeypatch.setitem(kernels._CALLS, effort, noted)
    return efforts


def test_haste_reaches_the_threads_and_ends_with_its_block(efforts):
    kernel = Kernel.by_row(first, 0.5)
    with chunks.with_effort("hasty"):
        hasty, _ = in_cases([kernel], np.zeros(5, int), ROWS, TIMES)
    assert set(efforts) == {"hasty"}
    usual, _ = in_cases([kernel], np.zeros(5, int), ROWS, TIMES)
    assert efforts[-1] == "usual"
    np.testing.assert_allclose(hasty, usual, rtol=1e-14)


@pytest.mark.parametrize(
    ("size", "light", "effort"), [(64, False, "brisk"), (8, True, "brisk"), (8, False, "usual")]
)
def test_only_light_kernels_are_brisk(efforts, size, light, effort):
    with chunks.with_effort("brisk"):
        squares = in_cases([Kernel.of(jnp.square, size=size)], np.zeros(5, int), ROWS, light=light)
    assert set(efforts) == {effort}
    np.testing.assert_array_equal(squares, ROWS**2)
