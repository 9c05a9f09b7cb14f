"""The run of `jaxsec proper`: a catalogue's rows, and their clones with them."""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxsec as js
from jaxsec import InputError, Planets, Status, System
from jaxsec.cli import files
from jaxsec.io.atomic import check_writable
from jaxsec.io.catalogue.clones import NOT_POSITIVE
from jaxsec.io.proper import proper_columns
from jaxsec.io.results import Columns
from jaxsec.io.spreads import spread_columns
from jaxsec.orbits.catalogue import Catalogue
from jaxsec.orbits.rows import of_rows
from jaxsec.orbits.system import as_count
from jaxsec.secular.proper import ProperOrbit

_MOST_NAMES = 12

_LONG_RUN, _FIRST_ROWS = 2000, 8


class Clones(NamedTuple):
    """What --clones, --seed and --clones-out ask for."""

    each: int
    seed: int
    out: Path | None

    @classmethod
    def checked(
        cls, count: int | None, seed: int | None, out: Path | None, others: list[Path | None]
    ) -> "Clones | None":
        """None if no clones are asked for. `others` are the command's other outputs."""
        if count is None:
            if flag := files.first_given({"seed": seed, "clones-out": out}):
                raise InputError(f"--{flag} is for clones: give --clones too, as in --clones 100.")
            return None
        if out and check_writable(out).resolve() in [path.resolve() for path in others if path]:
            raise InputError(f"--clones-out {out} is another output too: choose another name.")
        return cls(as_count("--clones", count, 2, 1_000_000), seed or 0, out)

    def draw(self, catalogue: Catalogue) -> Catalogue:
        return js.clones(catalogue, self.each, self.seed)

    def added_to(
        self, table: Columns, system: System | Planets, drawn: Catalogue, orbits: ProperOrbit
    ) -> Columns:
        """The objects' `table` with the spreads. The clones' own is written, if asked for."""
        own = proper_columns(system, drawn, orbits)
        if self.out:
            files.write(self.out, own | {"clone": 1 + np.arange(len(drawn)) % self.each})
        # A problem that all of an object's clones share is the object's.
        problems = np.array(drawn.problems, dtype=object).reshape(-1, self.each)
        shared = np.where((problems == problems[:, :1]).all(1), problems[:, 0], "")
        note = np.where((shared == NOT_POSITIVE) | (table["note"] == ""), shared, table["note"])
        return table | {"note": note} | spread_columns(own, self.each)

    def summary(self, table: Columns) -> str:
        wider = np.count_nonzero(table["a_spread"] > table["a_error"])
        return (
            f"Drew {self.each:,} clones of each{f', written to {self.out}' if self.out else ''}. "
            f"In {wider:,} rows their spread of a (a_spread) exceeds the theory's error (a_error)."
        )


def print_first_rows(system: System | Planets, catalogue: Catalogue) -> None:
    """Of a long run, so that a wrong unit or centre shows before hours are spent."""
    if len(catalogue) >= _LONG_RUN:
        first, own = catalogue[np.arange(_FIRST_ROWS)], of_rows(system, slice(_FIRST_ROWS))
        table = proper_columns(own, first, proper_of(own, first, None)[0])
        lines = [f"{'The first rows':<24} {'status':<16}" + "".join(f"{x:>11}" for x in "aeigs")]
        for k, (name, status) in enumerate(zip(table["name"], table["status"], strict=True)):
            numbers = "".join(f"{table[x][k]:11.5g}" for x in "aeigs")
            lines.append(f"{repr(name)[1:-1]:<24.24} {status:<16}{numbers}")
        print(*lines, sep="\n", file=sys.stderr)


def proper_of(
    system: System | Planets, catalogue: Catalogue, drawn: Catalogue | None, **settings: Any
) -> tuple[ProperOrbit, ProperOrbit]:
    """The proper elements of the rows, and of their clones, in one run with one checkpoint."""
    count = len(catalogue)
    states, t, status = js.catalogue_states(system, catalogue)
    if drawn:
        each = len(drawn) // count
        is_broken = np.array(drawn.problems[::each], dtype=object) == NOT_POSITIVE
        states[is_broken], status[is_broken] = np.nan, Status.INVALID
        owners = np.repeat(np.arange(count), each)
        more = js.catalogue_states(of_rows(system, owners), drawn)
        states, t, status = map(np.concatenate, zip((states, t, status), more, strict=True))
        system = of_rows(system, np.append(np.arange(count), owners))
    orbits = js.proper_elements(system, states, t, **settings)
    orbits = orbits._replace(status=np.where(status == Status.OK, orbits.status, status))
    return (
        jax.tree.map(lambda values: values[:count], orbits),
        jax.tree.map(lambda values: values[count:], orbits),
    )


def figure_of(
    system: System | Planets,
    catalogue: Catalogue,
    orbits: ProperOrbit,
    clones: ProperOrbit | None,
    rebound: bool = False,
) -> Any:
    """That of --plot. A few objects are named in it, and one gets its summary."""
    if (
        len(catalogue) == 1
        and np.isfinite((row := js.catalogue_states(system, catalogue)).states).all()
    ):
        name = catalogue.names[0]
        return js.plot_object(system, row.states, row.t, name=name, clones=clones, rebound=rebound)
    is_few = len(catalogue) <= _MOST_NAMES
    return js.plot_proper(system, orbits, labels=catalogue.names if is_few else None, errors=is_few)
