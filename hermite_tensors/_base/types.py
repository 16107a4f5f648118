"""Short names for the array types in signatures."""

from collections.abc import Callable
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Amplitudes: TypeAlias = NDArray[Any]  # real or complex
Integer: TypeAlias = int | np.integer[Any]
FilePath: TypeAlias = str | PathLike[str]
Advance: TypeAlias = Callable[[float], object]  # told what further fraction of the work is done
