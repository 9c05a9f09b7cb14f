"""The derivative table and the brackets of the coordinates, derived from the definitions.

Every angle θ is taken as iθ, and w = exp(if): all formulas are then rational, with real
coefficients, and a Poisson bracket is i times the one written here.
"""

from functools import cache
from itertools import combinations

import sympy as sp
from sympy.polys.fields import FracElement

FIELD, e, eta, w, c, L = sp.field("e, eta, w, c, L", sp.QQ)
CONJUGATE_PAIRS = (("ell", "L"), ("g", "G"), ("h", "H"))
CANONICAL = tuple(name for pair in CONJUGATE_PAIRS for name in pair)


@cache
def derivative_table() -> dict[str, dict[str, FracElement]]:
    """table[x][y] = ∂x/∂y, for x among e, eta, c = cos i and f, and y a Delaunay variable."""
    actions = sp.symbols("L G H", positive=True)
    big_l, big_g, big_h = actions
    eccentricity = sp.sqrt(1 - (big_g / big_l) ** 2)
    definitions = {"e": eccentricity, "eta": big_g / big_l, "c": big_h / big_g}
    closed = {big_l: L.as_expr(), big_g: (L * eta).as_expr(), big_h: (L * eta * c).as_expr()}
    table = {name: dict.fromkeys(CANONICAL, FIELD.zero) for name in (*definitions, "f")}
    for name, definition in definitions.items():
        for action in actions:
            slope = definition.diff(action).subs(eccentricity, e.as_expr()).subs(closed)
            table[name][action.name] = FIELD.from_expr(slope)

    # Kepler's equation, ℓ = E − e sin E, defines f; dℓ = d(sin E)/cos E − d(e sin E).
    cos_f, i_sin_f = (w + 1 / w) / 2, (w - 1 / w) / 2
    cosine, i_sine = (e + cos_f) / (1 + e * cos_f), eta * i_sin_f / (1 + e * cos_f)
    ell_by = {x: i_sine.diff(x) / cosine - (e * i_sine).diff(x) for x in (e, eta, w)}
    table["f"]["ell"] = f_by_ell = _reduced(1 / (w * ell_by[w]))
    ell_by_e = _reduced(ell_by[e] - ell_by[eta] * e / eta)
    for action in "LG":
        table["f"][action] = _reduced(-f_by_ell * ell_by_e * table["e"][action])
    return table


@cache
def coordinate_brackets() -> dict[tuple[str, str], FracElement]:
    """The brackets that do not vanish among L, z = e exp(if), its conjugate, eta, u = f + g, c, h.

    Each is a polynomial in z and its conjugate, so the table's 1/e has cancelled for good.
    """
    table = derivative_table()

    def gradient(own: str = "", **weights: FracElement | int) -> dict[str, FracElement]:
        return {
            y: sum((weight * table[x][y] for x, weight in weights.items()), FIELD(int(y == own)))
            for y in CANONICAL
        }

    gradients = {
        "delta_L": gradient("L"),
        "z": gradient(e=w, f=e * w),
        "z_bar": gradient(e=1 / w, f=-e / w),
        "eta": gradient(eta=1),
        "u": gradient("g", f=1),
        "c": gradient(c=1),
        "h": gradient("h"),
    }
    brackets = {}
    for (x, dx), (y, dy) in combinations(gradients.items(), 2):
        if value := _reduced(sum(dx[q] * dy[p] - dx[p] * dy[q] for q, p in CONJUGATE_PAIRS)):
            brackets[x, y], brackets[y, x] = value, -value
    return brackets


def _reduced(value: FracElement) -> FracElement:
    """By η² = 1 − e², as a power of η times a function of e with no factor 1 − e²."""
    if not value:
        return value
    square = (1 - e**2).numer
    parts = []
    for part in (value.numer, value.denom):
        terms = (
            FIELD.ring({(power[0], power[1] % 2, *power[2:]): number}) * square ** (power[1] // 2)
            for power, number in part.terms()
        )
        rest, pulled = sum(terms), 0
        while rest and not rest % square:
            rest, pulled = rest // square, pulled + 2
        parts.append((FIELD(rest), pulled))
    (top, above), (bottom, below) = parts
    return top / bottom * eta ** (above - below)
