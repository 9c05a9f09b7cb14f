"""The normal form of the paper's scheme."""

import math
import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import cached_property

import sympy as sp

from jaxsec.errors import DivergenceWarning
from jaxsec.orbits.system import System
from jaxsec.secular.normal_form import NormalForm
from jaxsec.secular.tables import RowTerm
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.expressions import to_expression
from jaxsec.symbolic.paper.normalize import PaperSeries, normalize_paper
from jaxsec.symbolic.paper.truncation import Truncation
from jaxsec.theories.paper.theory import PaperTheory


class PaperForm(NormalForm):
    """An expansion about a* = `a`, with elements about G m0. `remainders` are energies.

    With `exact` the formulas are symbolic in the constants; the compiled functions use floats.
    """

    scheme = "paper"
    _theory: PaperTheory

    def __init__(self, system: System, series: PaperSeries, exact: bool) -> None:
        self.system, self.series, self.exact = system, series, exact
        for name in ("a", "e", "multipole", "order", "steps", "nu", "planar", "remainders"):
            setattr(self, name, getattr(series, name))
        self._theory = PaperTheory(system, series)

    @classmethod
    def showing(cls, system: System, series: PaperSeries) -> "PaperForm":
        """From a series with either kind of coefficients."""
        exact = series.normal.coefficients.dtype == object
        form = cls(system, _again(system, series, exact=False) if exact else series, exact)
        form._shown = series
        return form

    @property
    def parameters(self) -> dict[sp.Symbol, float]:
        gm0 = self.system.gm * (1 - self.system.mu)
        return super().parameters | {
            sym.gm0: gm0,
            sym.eta1: math.sqrt(1 - self.system.e1**2),
            sym.L_star: math.sqrt(gm0 * self.a),
            sym.n_star: math.sqrt(gm0 / self.a**3),
        }

    @cached_property
    def hamiltonian(self) -> sp.Expr:
        return to_expression(self._shown.normal)

    @cached_property
    def generators(self) -> list[sp.Expr]:  # type: ignore[override]
        return [to_expression(generator) for generator in self._shown.generators]

    @cached_property
    def _shown(self) -> PaperSeries:
        """The series that the formulas show."""
        return _again(self.system, self.series, exact=True) if self.exact else self.series

    @property
    def _term(self) -> RowTerm:  # type: ignore[override]
        return self._theory.term

    @property
    def _generator_count(self) -> int:
        return len(self.series.generators)

    def _compiled(self, index: int) -> Callable:
        return self._theory.generators[index]


def _again(system: System, series: PaperSeries, exact: bool) -> PaperSeries:
    """The same truncation with the other kind of coefficients, and no second warning."""
    truncation = {field.name: getattr(series, field.name) for field in fields(Truncation)}
    with warnings.catch_warnings(action="ignore", category=DivergenceWarning):
        return normalize_paper(system, series.a, series.e, exact=exact, **truncation)
