"""Walks through a SymPy expression that visit a repeated part once. SymPy's visit every copy."""

import math

import sympy as sp


def distinct_nodes(expression: sp.Basic, stop: type | tuple[type, ...] = ()) -> list[sp.Basic]:
    """Every node once, each after its arguments. Those of the class `stop` are not entered."""
    seen: dict[sp.Basic, None] = {}

    def visit(node: sp.Basic) -> None:
        if node not in seen:
            for part in () if isinstance(node, stop) else node.args:
                visit(part)
            seen[node] = None

    visit(expression)
    return list(seen)


def free_symbols(expression: sp.Basic) -> set[sp.Symbol]:
    """As SymPy's, but with each distinct node visited once."""
    found = set()
    for node in distinct_nodes(expression, stop=sp.Sum):
        if node.is_Symbol:
            found.add(node)
        elif isinstance(node, sp.Sum):
            found |= free_symbols(node.function) - set(node.variables)
    return found


def summed_terms(expression: sp.Basic) -> int:
    """How many terms the expression's `Sum`s stand for. Their limits must be numbers."""
    return sum(
        math.prod(int(high - low + 1) for _, low, high in node.limits)
        * max(1, summed_terms(node.function))
        for node in distinct_nodes(expression, stop=sp.Sum)
        if isinstance(node, sp.Sum)
    )


def printed_size(expression: sp.Basic) -> int:
    """How many nodes the expression has when every copy of a part is written out."""
    sizes: dict[sp.Basic, int] = {}
    for node in distinct_nodes(expression):
        sizes[node] = 1 + sum(sizes[part] for part in node.args)
    return sizes[expression]
