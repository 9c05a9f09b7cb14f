"""The summary of one object."""

import numpy as np
import pytest

import jaxsec as js

SYSTEM = js.System(1.0, 1e-3, 1.0)


def curves(panel):
    return [line.get_ydata() for line in panel.lines]


def test_the_theory_and_rebound_draw_the_same_orbit():
    state = js.Elements(8.3, 0.2, 0.3, 1, 2, 3).to_state(SYSTEM)
    figure = js.plot_object(SYSTEM, state, 5.0, name="$b", span=3000, rebound=True)
    true, osculating, mean = curves(figure.axes[0])
    assert np.abs(true - osculating).max() < np.ptp(true) / 20 and np.ptp(mean) < 1e-9
    assert figure.get_suptitle() == r"\$b: secular"
    figure.draw_without_rendering()


def test_an_orbit_with_no_theory_says_why_and_a_batch_is_refused():
    state = js.Elements(1.2, 0.5, 0.1, 1, 2, 3).to_state(SYSTEM)
    figure = js.plot_object(SYSTEM, state)
    assert "crossing" in figure.get_suptitle() and not figure.axes[0].lines
    with pytest.raises(js.InputError, match="one orbit"):
        js.plot_object(SYSTEM, np.stack([state, state]))
