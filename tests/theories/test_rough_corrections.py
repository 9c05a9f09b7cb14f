"""Close orbits whose higher orders are nothing like a polynomial, against direct integration."""

import numpy as np
import pytest

import jaxsec as js
from jaxsec.io.paths import hosted_elements
from jaxsec.verify.nbody import Integration, Method

KUIPER_BELT = [
    [41.7976675, 0.0823636, 0.0030939, 2.7225970, 4.6959792, 1.9843138],  # in the resonance g = g8
    [41.24224, 0.00397, 0.03274, 1.75076, 0.79313, 5.12972],  # likewise
    [44.43181, 0.14392, 0.22995, 2.18178, 2.33378, 6.23999],  # next to the 9:5
    [46.5, 0.04, 0.1, 1.0, 2.0, 3.0],
]


@pytest.fixture(scope="module")
def kuiper_belt():
    """The paths, and their mean and true elements over 4 Myr."""
    system, t = js.GIANT_PLANETS, np.linspace(0, 4e6, 9)
    states = np.asarray(js.Elements(*np.transpose(KUIPER_BELT)).to_state(system))
    integration = Integration(system, states, Method(0.0, 4, 0, "whfast", 1.0, t[-1]))
    true = js.Elements.from_state(1.0, integration.sampled(t, lambda x: np.isnan(x[..., 0])).bodies)
    path = js.propagate(system, states, t)
    return path, js.Elements.from_state(system, path.mean), true


def test_a_secular_resonance_raises_e_as_it_does_in_truth(kuiper_belt):
    """The rough flow goes on to narrow resonances with Neptune, where samples are wild."""
    _, mean, true = kuiper_belt
    assert (true.e[:2, -1] > true.e[:2, 0] + 0.03).all()
    np.testing.assert_allclose(mean.e[:2], true.e[:2], atol=0.02)


def test_the_stated_error_of_the_precession_tells_a_lost_pericentre_from_a_kept_one(kuiper_belt):
    path, *both = kuiper_belt
    ours, true = (np.unwrap(x.node + x.peri)[2:] for x in both)
    missed, turned = abs(ours - true)[:, -1], abs(true[:, -1] - true[:, 0])
    assert (path.status[2:] == js.Status.SECULAR).all()
    assert 0.3 < missed[0] < 3 * path.rate_error[2] * turned[0]
    assert missed[1] < 0.05 and path.rate_error[3] < 0.01


@pytest.mark.slow
def test_one_sample_next_to_the_perturber_does_not_stop_a_kozai_cycle():
    orbits = [
        [2.85122, 0.10891, 1.05917, 5.80459, 0.29293, 4.02436],
        [2.85916, 0.13531, 1.14875, 4.01987, 2.94232, 0.25689],
        [2.44865, 0.14556, 1.17688, 0.51977, 5.97690, 1.47269],
    ]
    system, t = js.SUN_JUPITER, np.linspace(0, 6000, 7)
    states = js.Elements(*np.transpose(orbits)).to_state(system)
    path, truth = js.propagate(system, states, t), js.integrate(system, states, t)
    ours, true = (hosted_elements(system, x.states, path.t, path.host).e for x in (path, truth))
    assert true[:2, -1].min() > 0.4
    np.testing.assert_allclose(ours, true, atol=0.015)


def test_the_rates_error_is_tabulated_last_and_blank_where_there_is_no_estimate():
    """For a distant orbit, a Trojan and an unbound one."""
    system = js.SUN_JUPITER
    orbits = js.Elements(np.array([30, system.a1, 30]), 0.02, 0.1, 0.0, 0.0, 1.1)
    states = np.array(orbits.to_state(system))
    states[2, 3:] *= 2
    for result in js.mean_elements(system, states), js.propagate(system, states, [0.0, 10.0]):
        last = js.to_pandas(system, result).iloc[:, -1]
        assert last.name == "rate_error" and 0 < last.iloc[0] < 1e-3
        assert np.isnan(result.rate_error).tolist() == [False, True, True]
