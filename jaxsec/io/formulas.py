"""Formulas as text, LaTeX or Python."""

import inspect
from collections import Counter

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from jaxsec.errors import InputError
from jaxsec.symbolic.refined import arrays
from jaxsec.symbolic.refined.functions import Inclination, Named
from jaxsec.symbolic.trees import distinct_nodes, free_symbols, printed_size, summed_terms

FORMATS = ("text", "latex", "python")

# Text and LaTeX repeat every part. This many symbols and operations make about 1.5 MB.
_LONGEST_PRINTED = 450_000
# Python takes the terms of a `Sum` one by one, at about a thousand a second.
_MOST_LOOPED = 2000
# Python cannot parse thousands of terms in one expression.
_TERMS_IN_A_LINE = 8


def formula_text(name: str, expression: sp.Expr, style: str) -> str:
    """The Python form is a module that needs only NumPy. Its last function is the formula."""
    if style == "python":
        return _module(name, expression)
    if (size := printed_size(expression)) > _LONGEST_PRINTED:
        raise InputError(
            f"{name} has {size:,} symbols and operations, and {_LONGEST_PRINTED:,} can be printed: "
            "lower --multipole or --generator, or use --format python, which repeats nothing."
        )
    if style == "latex":
        return _Latex().doprint(expression)
    terms = map(_Text().doprint, expression.as_ordered_terms())
    return f"{name} = " + "\n    + ".join(terms).replace("\n    + -", "\n    - ")


class _Remembering(Printer):
    """It works out the text of a repeated part once."""

    def __init__(self) -> None:
        super().__init__()
        self.known: dict[sp.Basic, str] = {}

    def _print(self, node: object, **settings: object) -> str:
        if settings or not isinstance(node, sp.Expr):
            return super()._print(node, **settings)
        if node not in self.known:
            self.known[node] = super()._print(node)
        return self.known[node]


class _Text(_Remembering, StrPrinter):
    pass


class _Latex(_Remembering, LatexPrinter):
    pass


def _module(name: str, expression: sp.Expr) -> str:
    if (count := summed_terms(expression)) > _MOST_LOOPED:
        raise InputError(
            f"{name} is a sum of {count:,} terms, too long to write out as Python: lower "
            "--multipole or --generator, or use jaxsec.compile_formula, which takes any length."
        )
    printer, arguments = _Python(expression), ", ".join(sorted(map(str, free_symbols(expression))))
    result = printer.doprint(expression)
    # NumPy's integers would overflow in a power.
    floats = [f"[{arguments}] = [1.0 * x for x in [{arguments}]]"]
    body = "\n    ".join([f"def {name}({arguments}):", *floats, *printer.lines, f"return {result}"])
    head = "import numpy\n"
    if printer.calls_arrays:
        code = inspect.getsource(arrays).split('"""', 2)[2].strip()
        head = code.replace("import numpy as np", "import numpy\nimport numpy as np") + "\n"
    return f"{head}\n\n{body}"


class _Python(NumPyPrinter):
    """Each repeated part becomes a variable in `lines`, and each `Sum` a loop."""

    def __init__(self, expression: sp.Expr) -> None:
        super().__init__({"order": "none"})
        self.uses = Counter(part for node in distinct_nodes(expression) for part in node.args)
        self.lines: list[str] = []
        self.names: dict[sp.Basic, str] = {}
        self.indent, self.calls_arrays = "", False

    def _print(self, node: sp.Basic, **settings: object) -> str:
        if node in self.names:
            return self.names[node]
        if isinstance(node, sp.Sum):
            text = self._loop(node)
        elif isinstance(node, Named):
            text = self._call(node)
        elif isinstance(node, sp.Add) and len(node.args) > _TERMS_IN_A_LINE:
            text = self._long_sum(node)
        else:
            text = super()._print(node, **settings)
        if self.uses[node] > 1 and not node.is_Atom:
            text = self.names[node] = text if text.isidentifier() else self._assigned(text)
        return text

    def parenthesize(self, item: sp.Basic, level: int, strict: bool = False) -> str:
        is_name = self.uses[item] > 1 and not item.is_Atom
        return self._print(item) if is_name else super().parenthesize(item, level, strict)

    def _assigned(self, text: str, name: str = "") -> str:
        name = name or f"x{len(self.lines)}"
        self.lines.append(f"{self.indent}{name} = {text}")
        return name

    def _long_sum(self, node: sp.Add) -> str:
        total = ""
        for start in range(0, len(node.args), _TERMS_IN_A_LINE):
            terms = [self._print(term) for term in node.args[start : start + _TERMS_IN_A_LINE]]
            text = " + ".join([total, *terms] if total else terms).replace(" + -", " - ")
            total = self._assigned(text, total)
        return total

    def _loop(self, node: sp.Sum) -> str:
        total, names, indent = self._assigned("0"), dict(self.names), self.indent
        for index, low, high in reversed(node.limits):
            self.lines.append(f"{self.indent}for {index} in range({low}, {high + 1}):")
            self.indent += "    "
        self._assigned(f"{total} + {self._print(node.function)}", total)
        # What the loop has named belongs to its last turn.
        self.names, self.indent = names, indent
        return total

    def _call(self, node: Named) -> str:
        if isinstance(node, Inclination):
            raise InputError("this formula is too long to write out as Python: lower its degree.")
        self.calls_arrays = True
        return f"{node.on_arrays.__name__}({', '.join(map(self._print, node.args))})"
