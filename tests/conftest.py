import sys

import hypothesis
import numpy as np

hypothesis.settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None
)
hypothesis.settings.load_profile("quick")


def _refusing_nan(compare):
    """NumPy takes NaN as equal to NaN, so a test would pass where both sides had failed."""

    def strict(actual, desired, *args, **keywords):
        compare(actual, desired, *args, **keywords)
        # One field of a result, as `jax.tree.map` compares them, may well be blank.
        if sys._getframe(1).f_code.co_name.startswith("test_") and not isinstance(desired, float):
            values = np.asarray(actual)
            is_blank = values.dtype.kind == "f" and values.size and np.isnan(values).all()
            assert not is_blank, "both sides are all NaN"

    return strict


np.testing.assert_allclose = _refusing_nan(np.testing.assert_allclose)
np.testing.assert_array_equal = _refusing_nan(np.testing.assert_array_equal)
