"""The columns of sigmas and covariances, as a normal distribution of each row's orbit."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import combinations

import erfa
import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.columns import Column
from jaxsec.io.catalogue.factors import settle_units
from jaxsec.io.catalogue.headers import DIMENSIONS, STATE, Header, parse_header, words_of
from jaxsec.io.catalogue.units import FACTORS, OURS
from jaxsec.orbits.catalogue import GAUSSIAN_CONSTANT, OBLIQUITY, Catalogue, Uncertainty
from jaxsec.orbits.units import astropy_unit

_KEPLERIAN = ("a", "e", "i", "node", "peri", "M")
_COMETARY = ("q", "e", "i", "node", "peri", "tp")
_BEFORE = {"sigma", "sig", "σ", "cov", "covariance", "err", "error", "unc", "std"}
_AFTER = {"sigma", "sig", "err", "error", "unc", "uncertainty", "std"}
# In radians. Rounding, or the step from the Sun to the barycentre, tilts an orbit by less.
_SAME_PLANE = 0.01

Numbers = Callable[[Column], np.ndarray]
# One role for a sigma, and two in alphabetical order for a covariance.
_Key = tuple[str, ...]


def is_uncertainty(label: str) -> bool:
    """Whether the label may be that of a sigma or a covariance."""
    return bool(_subjects(label))


def _subjects(label: str) -> list[str]:
    """The words after "sigma" or "cov", or before "err". CDS writes e_a for the error of a."""
    words = words_of(re.sub(r"[(\[].*", "", label))
    if len(words) > 1 and (words[0].lower() in _BEFORE or words[0] == "e"):
        return words[1:]
    return words[:-1] if words and words[-1].lower() in _AFTER else []


class UncertaintyColumns:
    """They are those of the states if the table has any, since only those may have correlations.

    Columns such as `fit_q` and `fit_epoch` hold the orbit that a covariance belongs to, where that
    is not the row's.
    """

    def __init__(
        self, labels: Sequence[str], columns: dict[str, Column], given: dict[str, float]
    ) -> None:
        self.columns, self.given = columns, given
        headers = [parse_header(label) for label in labels]
        self.states = {h.role: Column(h, k) for k, h in enumerate(headers) if h.role in STATE}
        self.states |= {role: columns[role] for role in STATE if role in columns}
        found: dict[_Key, Column] = {}
        self.fit: dict[str, Column] = {}
        for place, label in enumerate(labels):
            if key := self._key(_subjects(label)):
                found.setdefault(key, Column(headers[place]._replace(role=""), place))
            elif label.startswith("fit_") and label[4:] in (*_COMETARY, "epoch"):
                self.fit[label[4:]] = Column(parse_header(label[4:]), place)
        of_states = {key: column for key, column in found.items() if {*key} <= {*STATE}}
        of_elements = {key: column for key, column in found.items() if not {*key} & {*STATE}}
        is_better = max(map(len, of_states), default=0) >= max(map(len, of_elements), default=1)
        self.is_state = "x" in columns or (len(self.states) == 6 and is_better)
        self.found = of_states if self.is_state else of_elements

    @property
    def places(self) -> set[int]:
        others = [*self.fit.values(), *(self.states.values() if self.is_state else ())]
        columns = [*self.found.values(), *others] if self.found else []
        return {column.place for column in columns if column.place is not None}

    def _key(self, words: list[str]) -> _Key:
        if role := self._role("".join(words)):
            return (role,)
        pairs = ((words[:cut], words[cut:]) for cut in range(1, len(words)))
        roles = (sorted(self._role("".join(part)) for part in pair) for pair in pairs)
        return next((tuple(pair) for pair in roles if all(pair)), ())

    def _role(self, symbol: str) -> str:
        """A column's own symbol goes first: it tells omega from Omega."""
        own = {column.header.symbol: role for role, column in self.columns.items()}
        role = own.get(symbol) or (symbol and parse_header(symbol).role)
        role = {"T": "tp", "Q": ""}.get(symbol, role) if symbol not in own else role
        is_read = role in (*STATE, *_KEPLERIAN, "q") or (role == "tp" and role in self.columns)
        return role if is_read else ""

    def read(
        self, rows: Catalogue, numbers: Numbers, factors: dict[str, float], is_equatorial: bool
    ) -> Uncertainty | str | None:
        """`factors` are those of the orbit's columns. A fault here must not stop the reading."""
        if not self.found:
            return None
        try:
            found = (self._of_states if self.is_state else self._of_elements)(
                rows, numbers, factors
            )
            if found.kind != rows.kind:
                is_equatorial = _are_equatorial(found.mean, rows.values, is_equatorial)
        except InputError as error:
            return str(error)
        return found._replace(is_equatorial=is_equatorial)

    def _of_states(
        self, rows: Catalogue, numbers: Numbers, factors: dict[str, float]
    ) -> Uncertainty:
        mean = rows.values
        if rows.kind == "elements":
            mean = np.stack([numbers(self.states[role]) for role in STATE], -1)
            factors = self._state_factors(rows, mean, factors)
            mean *= [factors.get(role, 1.0) for role in STATE]
        entries = self._entries(numbers, factors)
        lacking = tuple(role for role in STATE if (role, role) not in entries)
        never = np.zeros((len(rows), 2), bool)
        covariance = _matrix(entries, STATE, len(rows))
        return Uncertainty("states", mean, covariance, rows.epochs, never, lacking)

    def _state_factors(
        self, rows: Catalogue, states: np.ndarray, factors: dict[str, float]
    ) -> dict[str, float]:
        """Of states that stand beside elements. Those tell the unit of a speed that has none."""
        if (length := factors.get("a", factors.get("q"))) is None:
            return settle_units(self.states, None, {})
        given = dict(self.given) if self.states["x"].header.unit else {"length": length}
        if not self.states["vx"].header.unit:
            unit = settle_units({"a": self.states["x"]}, None, given)["a"]
            distance, speed = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
            squared = 2 / (distance * unit) - 1 / rows.values[:, 0]
            ratios = GAUSSIAN_CONSTANT * np.sqrt(squared) / speed
            ratio = np.ma.median(np.ma.masked_invalid(ratios)) or math.nan
            known = (FACTORS["speed"][name] for name in ("aud", "auyr", "kms", "ms", "kmd"))
            fitting = next((k for k in known if abs(k / ratio - 1) < 0.01), self.given.get("speed"))
            given |= {"speed": fitting} if fitting else {}
        return settle_units(self.states, None, given)

    def _of_elements(
        self, rows: Catalogue, numbers: Numbers, factors: dict[str, float]
    ) -> Uncertainty:
        count, values = len(rows), rows.values
        length = factors.get("a", factors.get("q", 1.0))
        factors = {"a": length, "q": length, "M": factors["i"], "peri": factors["i"]} | factors
        entries = self._entries(numbers, factors)
        mean = dict(zip(_KEPLERIAN, values.T, strict=True), epoch=rows.epochs)
        mean["q"] = values[:, 0] * (1 - values[:, 1])
        if rows.conics is not None:
            mean["q"] = np.where(values[:, 1] >= 1, rows.conics[:, 0], mean["q"])
        mean["tp"] = numbers(self.columns["tp"]) if "tp" in self.columns else np.full(count, np.nan)
        for role, column in self.fit.items():
            own = numbers(column) * factors.get(role, 1.0)
            mean[role] = np.where(np.isfinite(own), own, mean[role])
        mean["tp"] = mean["tp"] - mean["epoch"]

        def is_known(role: str, off_diagonal: bool) -> np.ndarray:
            keys = [key for key in entries if role in key and (key[0] != key[1]) == off_diagonal]
            return np.any([np.zeros(count, bool), *(np.isfinite(entries[k]) for k in keys)], 0)

        # Of sigmas alone, those of a and M are the better ones: q and e are strongly correlated.
        chosen = [
            is_known(other, True)
            | (is_known(other, False) & (~is_known(role, False) | (values[:, 1] >= 1)))
            for role, other in (("a", "q"), ("M", "tp"))
        ]
        is_cometary = np.stack(chosen, -1)
        centre, covariance = np.empty((count, 6)), np.zeros(0)
        for choice in np.unique(is_cometary, axis=0):
            roles = ("aq"[int(choice[0])], *_KEPLERIAN[1:5], ("M", "tp")[int(choice[1])])
            part, which = _matrix(entries, roles, count), (is_cometary == choice).all(1)
            covariance = covariance if covariance.size else part
            centre[which] = np.stack([mean[role] for role in roles], -1)[which]
            covariance[which] = part[which]
        pairs = zip(_KEPLERIAN, _COMETARY, strict=True)
        lacking = tuple(k for k, c in pairs if not entries.keys() & {(k, k), (c, c)})
        return Uncertainty("elements", centre, covariance, mean["epoch"], is_cometary, lacking)

    def _entries(self, numbers: Numbers, factors: dict[str, float]) -> dict[_Key, np.ndarray]:
        """The covariance of each pair of roles, in au, days and radians."""
        entries: dict[_Key, np.ndarray] = {}
        # A variance goes before a sigma. A negative sigma gives a negative variance.
        for key, column in sorted(self.found.items(), key=lambda item: len(item[0])):
            values = numbers(column) * _factor(column.header, key, factors)
            pair, values = (key, values) if len(key) == 2 else (key * 2, values * np.abs(values))
            entries[pair] = np.where(np.isnan(values), entries.get(pair, np.nan), values)
        return entries


def _are_equatorial(states: np.ndarray, elements: np.ndarray, is_equatorial: bool) -> bool:
    """Of states beside elements, by their orbits' planes: a survey may give each its own frame."""
    i, node = elements[:, 2:4].T
    wanted = np.stack([np.sin(i) * np.sin(node), -np.sin(i) * np.cos(node), np.cos(i)], -1)
    normals = np.cross(states[:, :3], states[:, 3:])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    across = erfa.rx(-OBLIQUITY if is_equatorial else OBLIQUITY, np.eye(3))
    for answer, seen in ((is_equatorial, normals), (not is_equatorial, normals @ across.T)):
        misses = np.linalg.norm(seen - wanted, axis=1)
        if np.sum(misses > _SAME_PLANE) <= np.sum(np.isfinite(misses)) / 4:
            return answer
    raise InputError(
        "the states that the covariance belongs to are not the elements' orbits, in the ecliptic "
        "or on the equator: save the states apart, in a frame of J2000."
    )


def _factor(header: Header, roles: _Key, factors: dict[str, float]) -> float:
    """From the column's own unit, or else from those of the values."""
    if not header.unit:
        return math.prod(factors.get(role, 1.0) for role in roles)
    dimensions = [DIMENSIONS[role].replace("date", "time") for role in roles]
    ours = math.prod(astropy_unit(OURS[dimension]) for dimension in dimensions)
    unit = astropy_unit(header.label.partition("(")[2].rpartition(")")[0] or header.unit_as_written)
    if not unit.is_equivalent(ours):
        raise InputError(f"the unit of column {header.label!r} is unknown: write it in {ours}.")
    return float(unit.to(ours))


def _matrix(entries: dict[_Key, np.ndarray], roles: Sequence[str], count: int) -> np.ndarray:
    """(count, 6, 6), or (count, 6) of variances alone. What has no column is zero."""
    variances = np.stack([entries.get((role, role), np.zeros(count)) for role in roles], -1)
    if all(first == second for first, second in entries):
        return variances
    matrix, has_any = np.zeros((count, 6, 6)), np.zeros(count, bool)
    for j, k in combinations(range(6), 2):
        if (values := entries.get(tuple(sorted((roles[j], roles[k]))))) is not None:
            matrix[:, j, k] = matrix[:, k, j] = values
            has_any |= np.isfinite(values)
    # A row with no correlation at all still has its sigmas.
    matrix[~has_any] = 0
    matrix[:, range(6), range(6)] = variances
    return matrix
