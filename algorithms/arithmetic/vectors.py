"""Vectors are numpy arrays: of hardware floats, or of objects."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
