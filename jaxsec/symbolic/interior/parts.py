"""What a truncation keeps. The formulas and the compiled functions both read it here."""

from typing import Any, NamedTuple

from jaxsec.symbolic.interior import slow
from jaxsec.symbolic.interior.circle import Poly

# Brown's term is kept to the same power of a/a1 as the first order, up to the hexadecapole's.
_BROWN_PAIRS = (2, 2), (2, 3), (2, 4), (3, 3)
_MULTIPLIED_OUT = 4


class Part(NamedTuple):
    """A polynomial of `slow.SLOW` times a `factor`, and the multipoles that make it."""

    polynomial: Poly
    degrees: tuple[int, ...]
    fast: bool = False  # whether its bracket comes from the first averaging
    factor: Poly = slow.SLOW.one  # only formulas of high multipoles have one

    def size(self, mu: Any, action: Any, n1: Any, eta1: Any) -> Any:
        """Its factor, for a host of gm = 1, a perturber of `mu` at a1 = 1, and L = `action`."""
        count, total, a = len(self.degrees), sum(self.degrees), action**2
        bracket = a / eta1**3 if self.fast else 1 / (n1 * action)
        return (-mu) ** count * a**total / eta1 ** (2 * total - count) * bracket ** (count - 1)


def hamiltonian_parts(degree: int, order: int) -> list[Part]:
    """The first order up to this multipole, and what a higher `order` adds."""
    parts = _first_order(degree, integral=False)
    if order >= 2:
        pairs = (pair for pair in _BROWN_PAIRS if sum(pair) - 2 <= degree)
        parts += [Part(slow.brown(*pair), pair) for pair in pairs]
        parts.append(Part(slow.fast_second_order(), (2, 2), fast=True))
    if order >= 3:
        parts.append(Part(slow.third_order(), (2, 2, 2)))
    return parts


def generator_parts(degree: int, order: int) -> list[Part]:
    """Likewise for n1 χ of the second averaging."""
    parts = _first_order(degree, integral=True)
    return [*parts, Part(slow.second_generator(), (2, 2))] if order >= 2 else parts


def _first_order(degree: int, integral: bool) -> list[Part]:
    whole = slow.generator if integral else slow.first_order
    parts = [Part(whole(n), (n,)) for n in range(2, min(degree, _MULTIPLIED_OUT) + 1)]
    for n in range(_MULTIPLIED_OUT + 1, degree + 1):
        parts += [Part(shape, (n,), factor=time) for time, shape in slow.separated(n, integral)]
    return parts
