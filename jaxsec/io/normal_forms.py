"""Normal forms in files: a NumPy .npz archive of plain arrays and one JSON header. No pickle."""

import json
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.atomic import atomic_path
from jaxsec.orbits.system import System
from jaxsec.secular.normal_form import NormalForm
from jaxsec.symbolic.paper.normalize import PaperSeries
from jaxsec.symbolic.paper.truncation import Truncation
from jaxsec.symbolic.series import Series
from jaxsec.theories.interior_form import InteriorForm
from jaxsec.theories.paper.form import PaperForm
from jaxsec.theories.refined_form import RefinedForm

FORMAT, FORMAT_VERSION = "jaxsec normal form", 2


def save_normal_form(form: NormalForm, path: str | Path) -> None:
    """Write `form` atomically, under exactly this name.

    The paper's scheme stores its series. The others store their truncations, which define them.
    """
    if not isinstance(form, NormalForm):
        raise InputError(f"a {type(form).__name__} is no normal form: save what `normalize` gives.")
    header: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "scheme": form.scheme,
        "system": asdict(form.system),
        "a": form.a,
        "e": form.e,
    }
    arrays: dict[str, Any] = {"remainders": form.remainders}
    if isinstance(form, PaperForm):
        series = form.series
        parts = {"normal": series.normal, "remainder": series.remainder}
        parts |= {f"generator_{k}": part for k, part in enumerate(series.generators, start=1)}
        header |= {
            "truncation": {field.name: getattr(series, field.name) for field in fields(Truncation)},
            "exact": form.exact,
            "optimal_step": series.optimal_step,
            "variables": series.normal.variables,
            "imaginary": {name: bool(part.imaginary) for name, part in parts.items()},
        }
        for name, part in parts.items():
            arrays |= {
                f"{name}_exponents": part.exponents,
                f"{name}_coefficients": part.coefficients,
            }
    elif isinstance(form, RefinedForm):
        header |= {"truncation": form.truncation, "close": form.reaches_close_orbits}
    elif isinstance(form, InteriorForm):
        header |= {"truncation": form.truncation}
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, header=json.dumps(header), **arrays)


def load_normal_form(path: str | Path) -> NormalForm:
    """What `save_normal_form` wrote."""
    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            if header["format"] != FORMAT:
                raise KeyError("format")
            if header["format_version"] not in range(1, FORMAT_VERSION + 1):
                raise InputError(
                    f"{path} has format version {header['format_version']}, and this jaxsec reads "
                    f"up to version {FORMAT_VERSION}: upgrade jaxsec."
                )
            return _form(header, archive)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is damaged, or is not a normal form that jaxsec saved: save it again."
        ) from error


def _form(header: dict[str, Any], archive: np.lib.npyio.NpzFile) -> NormalForm:
    system, a, e = System(**header["system"]), header["a"], header["e"]
    if header["scheme"] == "interior":
        inner = InteriorForm(system, a, e, **header["truncation"])
        inner.remainders = archive["remainders"]
        return inner
    if header["scheme"] == "refined":
        # Version 1 knew only the closed form.
        reaching = bool(header.get("close"))
        form = RefinedForm(system, a, e, **header["truncation"], reaching=reaching)
        form.remainders = archive["remainders"]
        return form
    normal, remainder, *generators = (
        Series(
            tuple(header["variables"]),
            archive[f"{name}_exponents"],
            archive[f"{name}_coefficients"],
            imaginary,
        )
        for name, imaginary in header["imaginary"].items()
    )
    series = PaperSeries(
        **header["truncation"],
        a=a,
        e=e,
        normal=normal,
        generators=generators,
        remainder=remainder,
        remainders=archive["remainders"],
        optimal_step=header["optimal_step"],
    )
    return PaperForm(system, series, header["exact"])
