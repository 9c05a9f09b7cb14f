"""`jaxsec proper --verify`: which rows are integrated, and what the table says of them."""

import math
import sys
from importlib.util import find_spec
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxsec as js
from jaxsec import InputError, Planets, Status, System
from jaxsec.cli.progress import duration, progress_bar
from jaxsec.io.proper import frequency_unit, proper_columns
from jaxsec.io.results import Columns
from jaxsec.orbits.catalogue import Catalogue
from jaxsec.runtime import usable_cores
from jaxsec.secular.proper import ProperOrbit
from jaxsec.theories.long_runs import Rows, by_name, fill
from jaxsec.verify.runs import Verification
from jaxsec.verify.synthetic import LEAST_PERIODS, Fate, Opinion

_NOT_ORBITS = Status.UNBOUND, Status.EPOCH_OUT_OF_RANGE, Status.INVALID
_NOTES = {
    Fate.STAYS: "",
    Fate.WANDERS: "its a wanders by over a tenth, so it has no proper elements",
    Fate.ESCAPES: "it escapes after the time under `stayed`; in chaos, a twin orbit may not",
    Fate.COLLIDES: "it falls into the Sun after the time under `stayed`; a twin orbit may not",
    Fate.UNFINISHED: "the integration ran out of steps, at the time under `stayed`",
}
_SHORT = "the span holds under two periods of precession, so the numbers are rough: raise --span"
_LOST = "the libration ends within the span, so its numbers will not last"


def check_options(verify: bool, span: float | None) -> None:
    """Before any work is done."""
    if span is not None and not verify:
        raise InputError("--span is the time over which --verify integrates: give --verify too.")
    if span is not None and not 0 < span < math.inf:
        raise InputError(f"--span {span:g} must be a positive time, in the system's unit.")
    if verify and not find_spec("rebound"):
        raise InputError('--verify needs REBOUND: run pip install ".[rebound]".')


class Verified(NamedTuple):
    """The theory's orbits, and the `opinion` on some `rows` of them."""

    theory: ProperOrbit
    rows: np.ndarray
    opinion: Opinion

    @classmethod
    def of(
        cls,
        system: System | Planets,
        catalogue: Catalogue,
        orbits: ProperOrbit,
        all_rows: bool,
        span: float | None,
        **settings: Any,
    ) -> "Verified":
        """Integrate `all_rows`, or those that the theory doubts or cannot treat."""
        status, libration = orbits.status, orbits.libration
        holds = (status == Status.SECULAR) | ((status == Status.RESONANT) & libration.librates)
        doubted = ~holds | libration.insecure | np.isnan(orbits.e)
        rows = np.flatnonzero((doubted | all_rows) & ~np.isin(status, _NOT_ORBITS))
        if not len(rows):
            return cls(orbits, rows, Opinion.blank(0))
        states, t, _ = js.catalogue_states(system, catalogue)
        meets = np.isin(status[rows], (Status.CROSSING, Status.CLOSE_ENCOUNTER))
        work = Verification(Rows(system, states, t).picked(rows), meets, span)
        cores = 1 if settings.get("scheduler") else min(usable_cores(), len(work.chunks))
        print(
            f"REBOUND integrates {len(rows):,} of {len(status):,} rows. That takes about "
            f"{duration(work.seconds() / cores)} on {cores} core{'s' * (cores > 1)}, and less if "
            "bodies leave. --rows picks rows, and --span sets the time.",
            file=sys.stderr,
        )
        with progress_bar("REBOUND") as progress:
            return cls(orbits, rows, work.run(**settings, progress=progress))

    @property
    def orbits(self) -> ProperOrbit:
        """With REBOUND's numbers in its rows. The verdicts and mean elements stay the theory's."""
        own, first = self.opinion.orbits, jax.tree.map(lambda x: x[self.rows], self.theory)
        held = own.libration.librates
        own = own._replace(
            status=first.status,
            mean=first.mean,
            resonance=np.where(held[:, None], own.libration.resonance, first.resonance),
            perturber=np.where(held, own.libration.perturber, first.perturber),
        )
        whole = jax.tree.map(np.copy, self.theory)
        fill(whole, self.rows, by_name(own))
        return whole

    def columns(self, system: System | Planets, catalogue: Catalogue) -> Columns:
        """What follows the usual columns, and the note."""
        first, found = proper_columns(system, catalogue, self.theory), self.opinion

        def spread(values: object, blank: object) -> np.ndarray:
            column = np.full(len(catalogue), blank, object if isinstance(blank, str) else float)
            column[self.rows] = values
            return column

        fates, note = [Fate(code) for code in found.fate], first["note"].copy()
        slowest = np.fmin(np.abs(found.orbits.g), np.abs(found.orbits.s))
        is_short = slowest * found.span < 2 * np.pi * LEAST_PERIODS
        note[self.rows] = np.where(is_short, _SHORT, np.array([_NOTES[x] for x in fates], object))
        note[self.rows[found.orbits.fleeting & (found.fate == Fate.STAYS)]] = _LOST
        return {
            "note": note,
            "method": spread("rebound", "theory"),
            "fate": spread([fate.name.lower() for fate in fates], ""),
            "stayed": spread(found.stayed, np.nan),
            "span": spread(found.span, np.nan),
            **{f"theory_{name}": spread(first[name][self.rows], np.nan) for name in "aeigs"},
        }

    def summary(self, system: System | Planets) -> str:
        """How well the two agree."""
        if not len(self.rows):
            return (
                "The theory doubts no bound orbit, so none was integrated: pick some with --rows."
            )
        first, second = jax.tree.map(lambda x: x[self.rows], self.theory), self.opinion.orbits
        fates = zip(*np.unique(self.opinion.fate, return_counts=True), strict=True)
        counts = ", ".join(f"{Fate(code).name.lower()} {count:,}" for code, count in fates)
        lines = [f"REBOUND made {len(self.rows):,} rows: {counts}."]
        both, rate = np.isfinite(first.e + second.e), frequency_unit(system)[1]
        if both.any():
            lines.append(
                f"The theory has numbers for {both.sum():,} of those that stay. Its median "
                "difference, and how many are within three errors of the two:"
            )
        scales = (1, 1, np.degrees(1), rate, rate) if both.any() else ()
        for k, (name, scale) in enumerate(zip("aeigs", scales, strict=False)):
            gap, error = (
                abs(first[k] - second[k])[both],
                np.hypot(first[k + 5], second[k + 5])[both],
            )
            lines.append(f"  {name}  {np.median(gap) * scale:9.2g}  {(gap <= 3 * error).sum():,}")
        ours, theirs = first.libration, second.libration
        if (ours.librates | theirs.librates).any():
            same = theirs.librates & (ours.resonance == theirs.resonance).all(1)
            lines.append(
                f"Librations: {same.sum():,} in both, {(ours.librates & ~same).sum():,} in the "
                f"theory alone, {(theirs.librates & ~same).sum():,} in REBOUND alone."
            )
        return "\n".join(lines)
