"""Short names for the array types, and arrays that cannot change."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: type = float) -> Any:
    """A copy that cannot be changed, so that what was proved about it stays true."""
    copy: Any = np.array(values, dtype=dtype, order="C")
    copy.flags.writeable = False
    return copy
