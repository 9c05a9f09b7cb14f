"""What an object's clones say of it: the columns that `--clones` adds to its row."""

from collections import Counter

import numpy as np

from jaxsec.io.results import Columns
from jaxsec.status import Status

_SPREAD = ("a", "e", "i", "g", "s", "mean_a")
_NEVER_PROPER = (Status.OK, Status.COLLISION, Status.ESCAPE, Status.OUTSIDE_NORMAL_FORM)


def spread_columns(clones: Columns, count: int) -> Columns:
    """A row for each object, from the table of its `count` consecutive clones.

    A spread is the standard deviation among the clones that have that number. It is the doubt in
    the observed orbit, whereas an error is the theory's own.
    """

    def grouped(name: str) -> np.ndarray:
        return np.reshape(clones[name], (-1, count))

    status, librates = grouped("status"), grouped("motion") == "librating"
    columns = {"clones": np.isfinite(grouped("a")).sum(1)}
    for name in _SPREAD:
        columns[f"{name}_spread"] = (
            np.ma.masked_invalid(grouped(name)).std(1, ddof=1).filled(np.nan)
        )
    for code in (code for code in Status if code not in _NEVER_PROPER):
        columns[f"share_{code}"] = (status == str(code)).mean(1)
    resonances = np.where(librates | (status == str(Status.RESONANT)), grouped("resonance"), "")
    return columns | {
        "share_librating": librates.mean(1),
        "resonance_shares": _shares(resonances),
        "secular_resonance_shares": _shares(grouped("secular_resonance")),
    }


def _shares(labels: np.ndarray) -> np.ndarray:
    """For each row, such as "3:2 with Neptune = 0.95; 8:5 with Neptune = 0.05"."""
    counts = (Counter(filter(None, row)).most_common() for row in labels)
    texts = ["; ".join(f"{name} = {n / labels.shape[1]:.4g}" for name, n in row) for row in counts]
    return np.array(texts, dtype=object)
