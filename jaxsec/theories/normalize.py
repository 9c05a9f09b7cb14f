"""A normal form, by either exterior scheme or about one member."""

from typing import Any

from jaxsec.errors import InputError
from jaxsec.orbits.elements import check_elements, member_state
from jaxsec.orbits.system import System, as_number, check_binary, check_distance, check_exterior
from jaxsec.secular.normal_form import NormalForm
from jaxsec.symbolic.paper.normalize import normalize_paper
from jaxsec.theories.interior_form import InteriorForm
from jaxsec.theories.paper.form import PaperForm
from jaxsec.theories.refined_form import RefinedForm


def normalize(
    system: System,
    a: float,
    e: float,
    scheme: str = "refined",
    multipole: int | None = None,
    order: int | None = None,
    steps: int | None = None,
    nu: int | None = None,
    planar: bool = False,
    *,
    nu1: int | None = None,
    exact: bool = False,
    about: str = "barycentre",
) -> NormalForm:
    """The normal form for orbits near the semi-major axis `a` and the eccentricity `e`.

    `scheme` is "refined" or "paper". `multipole` is the highest Legendre degree, `order` the order
    in the perturbation (in the paper's scheme, in μ), and `steps` the number of generators; None
    chooses each for (a, e). `planar` leaves the inclination out of the formulas; the refined
    scheme's compiled functions still take any orbit. In the paper's scheme, μ and e1 count as the
    powers `nu` and `nu1` of e, and `exact` makes its formulas symbolic in the constants, as the
    refined ones always are.

    With no truncation given, the refined form's maps and propagation serve close orbits as
    `mean_elements` does. Its formulas are those of the closed form.

    `about` = "primary" or "secondary" gives the interior normal form, of orbits about that member.
    Its GM and elements are that member's. Its `order` 2 has Brown's term, and 3 is the default.
    """
    check_binary(system)
    a, e = as_number("a", a), as_number("e", e)
    check_elements(a, e)
    if about in ("primary", "secondary"):
        if scheme != "refined" or nu is not None or nu1 is not None:
            raise InputError(
                f"about = {about!r} has one scheme: leave scheme = {scheme!r}, nu and nu1 out."
            )
        return InteriorForm(system, a, e, about, multipole, order, steps, bool(planar)).checked()
    member_state(system, about, 0.0)  # for its check of the name
    check_exterior(a * (1 - e), system.a1 * (1 + system.e1))
    check_distance(a, system.a1)
    if scheme == "paper":
        asked: Any = {"multipole": multipole, "order": order, "steps": steps, "nu": nu, "nu1": nu1}
        shown = normalize_paper(system, a, e, planar=planar, exact=exact, **asked)
        return PaperForm.showing(system, shown)
    if scheme != "refined":
        raise InputError(f"scheme = {scheme!r} is unknown: choose 'refined' or 'paper'.")
    if nu is not None or nu1 is not None:
        raise InputError("nu and nu1 belong to the paper's scheme: leave them out, or choose it.")
    return RefinedForm.chosen(system, a, e, multipole, order, steps, bool(planar))
