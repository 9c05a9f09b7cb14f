"""The types of arrays, with their shapes. `batch` stands for any leading axes."""

from typing import TypeAlias

import jax
import numpy as np
import numpy.typing as npt
from jaxtyping import Bool, Float, Int

# Results are NumPy's arrays, unless they are traced or come straight from a compiled function.
Numbers: TypeAlias = np.ndarray | jax.Array
# What a caller may give: an array, a number, a list, or an astropy quantity.
ArrayLike: TypeAlias = npt.ArrayLike | jax.Array

Values: TypeAlias = Float[Numbers, "*batch"]
Codes: TypeAlias = Int[Numbers, "*batch"]
Mask: TypeAlias = Bool[Numbers, "*batch"]
Ratios: TypeAlias = Int[Numbers, "*batch 2"]
States: TypeAlias = Float[Numbers, "*batch 6"]
Paths: TypeAlias = Float[Numbers, "*batch times 6"]
