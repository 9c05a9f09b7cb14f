"""`jaxsec kozai`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import jaxsec as js
from jaxsec.cli import files
from jaxsec.cli.options import A1, E1, Gm, Mu, Multipole, Preset, binary_from
from jaxsec.errors import InputError

if TYPE_CHECKING:
    from jaxsec.theories.kozai.cycles import KozaiCycle

_BLOCK = 256


def _option(panel: str, meaning: str, *flags: str) -> Any:
    return typer.Option(*flags, help=meaning, rich_help_panel=panel)


_ORBIT, _ADDED = "One orbit in place of FILE: osculating at t = 0, in degrees", "Added terms"


def kozai(
    file: files.File = None,
    system: Preset = None,
    gm: Gm = None,
    mu: Mu = None,
    a1: A1 = None,
    e1: E1 = None,
    about: Annotated[str | None, _option(_ORBIT, "primary (the default) or secondary.")] = None,
    a: Annotated[float | None, _option(_ORBIT, "Semi-major axis.", "--a")] = None,
    e: Annotated[float | None, _option(_ORBIT, "Eccentricity. Default: 0.1.", "--e")] = None,
    i: Annotated[float | None, _option(_ORBIT, "Inclination. Default: 65.", "--i")] = None,
    node: Annotated[float | None, _option(_ORBIT, "Longitude of the node.")] = None,
    peri: Annotated[float | None, _option(_ORBIT, "Argument of pericentre.")] = None,
    span: Annotated[
        float | None,
        typer.Option(help="The time over which a flip is sought. Default: about 100 cycles."),
    ] = None,
    multipole: Multipole = None,
    order: Annotated[
        int | None, _option("Normal form", "1, 2 (with Brown's term) or 3, the default.")
    ] = None,
    relativity: Annotated[bool, _option(_ADDED, "The host's relativistic precession.")] = False,
    c: Annotated[
        float | None, _option(_ADDED, "The speed of light, if the system names no units.", "--c")
    ] = None,
    j2: Annotated[float | None, _option(_ADDED, "The host's J2, about the z axis.")] = None,
    radius: Annotated[float | None, _option(_ADDED, "The radius that --j2 refers to.")] = None,
    out: Annotated[Path | None, typer.Option(help="The CSV file. Default: kozai.csv.")] = None,
    plot: Annotated[
        Path | None,
        typer.Option(help="The figure: .png, .pdf or .svg. Default: kozai.png."),
    ] = None,
    objects: files.Objects = None,
    rows: files.Rows = None,
    centre: files.Centre = None,
    frame: files.Frame = None,
    units: files.Units = None,
    angles: files.Angles = None,
    encoding: files.Encoding = None,
    decimal: files.Decimal = None,
    columns: files.Columns = None,
    primary: files.Primary = None,
    secondary: files.Secondary = None,
    masses: files.Masses = None,
) -> None:
    """Kozai cycles about one member of a binary: their range, period and flips.

    One orbit gets a figure of its cycles and their phase portrait. A file's orbits get a table.
    """
    import numpy as np

    from jaxsec.io.figures import check_figure_path, check_table_and_figure, save_figure
    from jaxsec.io.results import kozai_columns, with_rows
    from jaxsec.orbits.rows import of_rows

    orbit = {"a": a, "e": e, "i": i, "node": node, "peri": peri, "about": about}
    reading: dict[str, Any] = {
        "objects": objects, "rows": rows, "centre": centre, "frame": frame, "units": units,
        "angles": angles, "encoding": encoding, "decimal": decimal, "columns": columns,
        "primary": primary, "secondary": secondary, "masses": masses,
    }  # fmt: skip
    if file and (flag := files.first_given(orbit)):
        raise InputError(f"--{flag} describes one orbit: drop it, or drop the FILE.")
    if not file and (flag := files.first_given(reading | {"out": out})):
        raise InputError(
            f"--{flag.replace('objects', 'object')} needs a FILE: give one, or drop it."
        )
    binary: Any
    if file:
        check_table_and_figure(out := out or Path("kozai.csv"), plot)
        catalogue, binary = files.load(file, [out, plot], system, gm, mu, a1, e1, **reading)
        if not isinstance(binary, js.System):
            raise InputError("Kozai cycles need a binary: give one, as in --system sun-jupiter.")
        if plot and len(catalogue) != 1:
            raise InputError("--plot draws one orbit: pick it with --rows or --object.")
        start = js.catalogue_states(binary, catalogue)
        states, t, read = start.states, start.t, start.status
    else:
        plot, binary = check_figure_path(plot or "kozai.png"), binary_from(system, gm, mu, a1, e1)
        states, t = _one_state(binary, **orbit)[None], np.zeros(1)

    extra = _added(binary, relativity, c, j2, radius)
    asked: dict[str, Any] = {"span": span, "extra": extra, "multipole": multipole, "order": order}
    if file and out:
        cycles = files.in_blocks(
            len(t),
            _BLOCK,
            lambda k: js.kozai(cast(js.System, of_rows(binary, k)), states[k], t[k], **asked),
        )
        cycles = cycles._replace(status=np.where(read == js.Status.OK, cycles.status, read))
        files.write(out, with_rows(catalogue, kozai_columns(cycles)))
        print(files.heading(catalogue, binary), files.status_counts(cycles.status), sep="\n")
        print(f"{cycles.flips.sum():,} flip within their span. Wrote {out}")
    if plot:
        one: Any = of_rows(binary, np.array(0)), states[0], t[0]
        print(*_report(binary, js.kozai(*one, **asked)), sep="\n")
        save_figure(js.plot_kozai(*one, **asked), plot)
        print(f"Wrote {plot}")


def _one_state(system: "js.System", about: Any, a: Any, e: Any, i: Any, **angles: Any) -> Any:
    if a is None:
        raise InputError("there is no orbit: give a FILE, or --a with --e and --i.")
    if (about := (about or "primary").lower()) not in ("primary", "secondary"):
        raise InputError(f"--about {about} is no member: choose primary or secondary.")
    if not 0 <= (i := 65.0 if i is None else i) <= 180:
        raise InputError(f"--i {i:g} must lie between 0 and 180 degrees.")
    i, node, peri = (math.radians(x or 0.0) for x in (i, *angles.values()))
    # At its apocentre, where a very eccentric orbit's elements say most about its path.
    orbit = js.Elements(a, 0.1 if e is None else e, i, node, peri, math.pi)
    return orbit.to_state(system, about=about)


def _added(
    system: "js.System", relativity: bool, c: float | None, j2: float | None, radius: float | None
) -> Any:
    terms = []
    if relativity or c is not None:
        terms.append(js.terms.relativity(system, c))
    if j2 is not None and radius is not None:
        terms.append(js.terms.oblateness(system, j2, radius))
    elif j2 is not None or radius is not None:
        raise InputError("--j2 and --radius belong together: give both.")
    return sum(terms) if terms else None


def _report(system: "js.System", cycle: "KozaiCycle") -> list[str]:
    unit, status = f" {system.time_unit}".rstrip(), js.Status(int(cycle.status))
    flip = f"first at {cycle.flip_at:.4g}{unit}" if cycle.flips else "none"
    period = f"{cycle.period:.5g}{unit}" if cycle.period > 0 else "none, as e has no two peaks"
    lines = [
        f"The mean orbit about the {'secondary' if cycle.host else 'primary'}, "
        f"over {cycle.span:.4g}{unit}",
        f"e: {cycle.e_min:.6g} to {cycle.e_max:.8g}",
        f"i: {math.degrees(cycle.i_min):.2f} to {math.degrees(cycle.i_max):.2f} degrees",
        f"Period: {period}; the theory's rates hold to about {100 * cycle.error:.2g}%",
        f"The pericentre {'librates' if cycle.librates else 'does not librate'}",
        f"Flips: {flip}",
        f"Status: {status} ({status.message})",
    ]
    failed = f"Averaging fails at {cycle.left_at:.4g}{unit}: what comes later is only a guide"
    return lines + [failed] * (status == js.Status.LEFT_DOMAIN)
