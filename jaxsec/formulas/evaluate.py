"""A SymPy expression, evaluated with few JAX operations however long it is.

`lambdify` gives XLA one operation for each node, and a long series then compiles for minutes.
Here each distinct node is evaluated once, and all nodes of one kind and height in the tree take a
single operation on a table. The indices of a `Sum` are axes. NumPy does what needs no JAX array.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import sympy as sp

from jaxsec.formulas.operations import NEUTRAL, operation
from jaxsec.shapes import Numbers
from jaxsec.symbolic.refined.functions import Named
from jaxsec.symbolic.trees import distinct_nodes

# Fewer like nodes than this stay separate operations, which XLA fuses better than a table.
# A named function is long, so two of them are enough.
_FEWEST_IN_TABLE = 12

Value = Numbers | float


def evaluate(expression: sp.Basic, values: Mapping[sp.Symbol, Value]) -> Value:
    """The expression, which `check_expression` has passed, with one number for each symbol."""
    with np.errstate(all="ignore"):
        return _Evaluation(values, rank=0).of(expression)[0]


class _Kind(NamedTuple):
    """Nodes that agree in this can share a table."""

    height: int
    is_jax: bool
    shape: tuple[int, ...]  # along the indices of the sums around it
    operation: Hashable


class _Evaluation:
    def __init__(self, values: Mapping[sp.Symbol, Value], rank: int) -> None:
        self.symbols, self.rank = values, rank
        self.kinds: dict[sp.Basic, _Kind] = {}
        self.values: dict[sp.Basic, Value] = {}
        self.tables: list[jax.Array] = []
        self.rows: dict[sp.Basic, tuple[int, int]] = {}  # a node's table, and its place there

    def of(self, *expressions: sp.Basic) -> list[Value]:
        sums = defaultdict(list)
        for node in distinct_nodes(sp.Tuple(*expressions), stop=(sp.Sum, sp.Piecewise)):
            if isinstance(node, sp.Sum):
                sums[node.limits].append(node)
        for alike in sums.values():
            self.values |= zip(alike, self._sums(alike), strict=True)
        for expression in expressions:
            self._classify(expression)
        groups = defaultdict(list)
        for node, kind in self.kinds.items():
            if node not in self.values:
                groups[kind].append(node)
        for kind in sorted(groups, key=lambda kind: kind.height):
            nodes = groups[kind]
            fewest = 2 if isinstance(nodes[0], Named) else _FEWEST_IN_TABLE
            if kind.is_jax and len(nodes) >= fewest:
                self.rows |= {node: (len(self.tables), row) for row, node in enumerate(nodes)}
                self.tables.append(self._table(nodes, kind.shape))
            else:
                for node in nodes:
                    self.values[node] = operation(node)(*map(self._value, node.args))
        return [self._value(expression) for expression in expressions]

    def _classify(self, node: sp.Basic) -> _Kind:
        if node in self.kinds:
            return self.kinds[node]
        if node.is_Atom or isinstance(node, sp.Sum | sp.Piecewise):
            value = self.values[node] = self._leaf(node)
            shape = (1,) * (self.rank - np.ndim(value)) + np.shape(value)
            kind = _Kind(0, isinstance(value, jax.Array), shape, None)
        else:
            parts = [self._classify(part) for part in node.args]
            if node.is_Pow:
                same: Hashable = sp.Pow, None if node.exp.is_Integer else node.exp
            else:
                same = node.func, node.func in NEUTRAL or len(parts)
            kind = _Kind(
                1 + max(part.height for part in parts),
                any(part.is_jax for part in parts),
                np.broadcast_shapes(*{part.shape for part in parts}),
                same,
            )
        self.kinds[node] = kind
        return kind

    def _leaf(self, node: sp.Basic) -> Value:
        if isinstance(node, sp.Sum):
            return self.values[node]
        if isinstance(node, sp.Piecewise):
            result: Value = np.nan
            for pair in reversed(node.args):
                value, condition = _Evaluation(self.symbols, self.rank).of(*pair)
                result = jnp.where(condition, value, result)
            return result
        if node.is_Symbol:
            return self.symbols[node]
        return np.float64(bool(node) if node.is_Boolean else node)

    def _sums(self, nodes: list[sp.Sum]) -> list[Value]:
        """Sums with the same limits. Each index gets a new first axis."""
        indices, rank = {}, self.rank
        for index, low, high in nodes[0].limits:
            indices[index] = np.arange(int(low), int(high) + 1.0).reshape(-1, *[1] * rank)
            rank += 1
        terms = _Evaluation({**self.symbols, **indices}, rank).of(*(x.function for x in nodes))
        ones = np.ones(np.broadcast_shapes(*(values.shape for values in indices.values())))
        return [(term * ones).sum(tuple(range(len(indices)))) for term in terms]

    def _value(self, node: sp.Basic) -> Value:
        if node not in self.values:
            table, row = self.rows[node]
            self.values[node] = self.tables[table][row]
        return self.values[node]

    def _table(self, nodes: list[sp.Basic], shape: tuple[int, ...]) -> jax.Array:
        """The values of like nodes, (nodes, *shape)."""
        if nodes[0].func not in NEUTRAL:
            columns = zip(*(node.args for node in nodes), strict=True)
            table = operation(nodes[0])(*map(self._column, columns))
            return jnp.broadcast_to(table, (len(nodes), *shape))
        combine: Callable = operator.add if nodes[0].is_Add else operator.mul
        neutral = NEUTRAL[nodes[0].func]
        numbers, operands, counts = np.full((len(nodes), *shape), neutral), [], []
        for row, node in enumerate(nodes):
            own = [part for part in node.args if self.kinds[part].is_jax]
            fixed = (self.values[part] for part in node.args if not self.kinds[part].is_jax)
            numbers[row] = reduce(combine, fixed, neutral)
            operands += own
            counts.append(len(own))
        pool, places = self._pool(operands, shape)
        owners = np.repeat(np.arange(len(nodes)), counts)
        if nodes[0].is_Add:
            return numbers + jax.ops.segment_sum(pool[places], owners, len(nodes), True)
        # Short products are filled up with a row of ones.
        factors = np.full((len(nodes), max(counts)), len(pool))
        factors[np.arange(max(counts)) < np.array(counts)[:, None]] = places
        pool = jnp.concatenate([pool, np.ones((1, *shape))])
        return reduce(operator.mul, (pool[column] for column in factors.T), jnp.asarray(numbers))

    def _column(self, nodes: Sequence[sp.Basic]) -> Value:
        """One argument of like nodes, on a first axis unless they all share it."""
        if len(set(nodes)) == 1:
            return self._value(nodes[0])
        shape = np.broadcast_shapes(*{self.kinds[node].shape for node in nodes})
        if not any(self.kinds[node].is_jax for node in nodes):
            return np.stack([np.broadcast_to(self.values[node], shape) for node in nodes])
        pool, places = self._pool(nodes, shape)
        return pool[places]

    def _pool(
        self, nodes: Sequence[sp.Basic], shape: tuple[int, ...]
    ) -> tuple[jax.Array, np.ndarray]:
        """One array (rows, *shape) that holds all these nodes, and the row of each."""
        single = list(dict.fromkeys(node for node in nodes if node not in self.rows))
        parts = [jnp.broadcast_to(self.values[node], (1, *shape)) for node in single]
        places, starts, size = {node: row for row, node in enumerate(single)}, {}, len(single)
        for node in nodes:
            if node in self.rows:
                number, row = self.rows[node]
                if number not in starts:
                    table = self.tables[number]
                    starts[number], size = size, size + len(table)
                    parts.append(jnp.broadcast_to(table, (len(table), *shape)))
                places[node] = starts[number] + row
        return jnp.concatenate(parts), np.array([places[node] for node in nodes])
