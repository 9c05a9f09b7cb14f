"""The domain of secular motions about one member, and how many cells below its border are chaotic.

A cell is chaotic if its FLI is 1 above a Keplerian orbit's, or has no value, and quiet otherwise.
The theory knows nothing of the FLI. The maps run for 100 periods, twice the default.

    python experiments/domain_members.py [CELLS ALONG a] [CELLS ALONG e]
"""

import sys
from dataclasses import replace

import numpy as np
from _common import print_row, save

import jaxsec as js
from jaxsec.maps.centres import Centre
from jaxsec.maps.domain import cells_below, chaotic_cells

CASES = {
    "jupiter": (replace(js.SUN_JUPITER, e1=0.0), "secondary"),
    "primary": (js.System(1.0, 0.3, 1.0, 0.4), "primary"),
    "secondary": (js.System(1.0, 0.2, 1.0, 0.1), "secondary"),
    "sun": (js.SUN_JUPITER, "primary"),
}


def main(columns: int = 60, rows: int = 31) -> None:
    print("map, cells below the border, of them chaotic, share of the quiet cells that it holds")
    for name, (system, about) in CASES.items():
        span = Centre.of(system, about, "total").usual_range
        a, e = np.linspace(span.start, span.stop, columns), np.linspace(0, 0.9, rows)
        dataset = js.domain_map(system, a=a, e=e, about=about, periods=100)
        below, chaotic = (
            x.to_numpy() for x in (cells_below(dataset, "refined_border"), chaotic_cells(dataset))
        )
        print_row(
            name, below.sum(), f"{chaotic[below].mean():.1%}", f"{below[~chaotic].mean():.0%}"
        )
        save(js.plot_domain(dataset), f"domain-{name}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
