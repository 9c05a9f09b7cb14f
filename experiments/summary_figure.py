"""The manual's summary figure: a made-up Plutino, its clones, and REBOUND's run."""

import pandas as pd
from _common import save

import jaxsec as js

ORBIT = {"a": 39.45, "e": 0.22, "i": 12, "node": 60, "peri": 130, "M": 300, "epoch": 2460676.5}
DOUBT = {"sigma_a": 0.02, "sigma_e": 0.0006, "cov_a_e": 9e-6}

if __name__ == "__main__":
    system = js.SOLAR_SYSTEM
    one = js.read_catalogue(pd.DataFrame([ORBIT | DOUBT]), centre="barycentre", units="au")
    (state, t, _), drawn = (js.catalogue_states(system, x) for x in (one, js.clones(one, 30)))
    clones = js.proper_elements(system, drawn.states, drawn.t)
    save(js.plot_object(system, state, t, name="A Plutino", clones=clones, rebound=True), "summary")
