"""What all tables share: they index like the dense array that they stand for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._base.resources import require_memory
from .._base.types import Floats, Ints
from .._packing.keys import Axes, index_arrays
from .._packing.order import Order
from .._packing.tuples import degree_dtype

_INTEGER_TYPES = frozenset([int, *(np.dtype(code).type for code in np.typecodes["AllInteger"])])


class Indexed(ABC):
    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._valid_index: Callable[[Any], Any] = {n: n for n in range(axes.last + 1)}.get

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self),) * self.ndim

    @property
    def ndim(self) -> int:
        return self._axes.ndim

    @property
    def dtype(self) -> np.dtype[np.float64]:
        return np.dtype(np.float64)

    def __len__(self) -> int:
        return self._axes.last + 1

    def __getitem__(self, key: Any) -> Any:
        # One entry, the common case in a user's loop, takes a short cut.
        if (
            type(key) is tuple
            and len(key) == self._axes.ndim
            and _INTEGER_TYPES.issuperset(map(type, key))
            and None not in (degrees := [*map(self._valid_index, key)])
        ):
            return self._one(degrees)
        indices = index_arrays(key, self._axes)
        shape = tuple(0 if 0 in n else max(n) for n in zip(*map(np.shape, indices), strict=True))
        require_memory(8 * prod(shape), f"a result of shape {shape}", "ask for a smaller part")
        return self._many(indices)[()] if prod(shape) else np.empty(shape)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        if copy is False:
            raise ValueError("the dense array is not stored, so it cannot be had without a copy")
        return np.asarray(self.dense(), dtype)

    @abstractmethod
    def dense(self) -> Floats:
        """The whole tensor as a new NumPy array, exactly symmetric."""

    def _one(self, degrees: list[int]) -> np.float64:
        return np.float64(self._many([np.array([degree]) for degree in degrees])[0])

    @abstractmethod
    def _many(self, indices: Sequence[Ints]) -> Floats:
        """The entries at broadcastable, valid indices."""

    def _in_pieces(
        self, look_up: Callable[[Sequence[Ints]], Floats], indices: Sequence[Ints], piece: int
    ) -> Floats:
        """Apply `look_up` to flat pieces of the broadcast indices, so temporaries stay small."""
        out = np.empty(np.broadcast_shapes(*(index.shape for index in indices)))
        flat, start = out.reshape(-1), 0
        pieces: Any = np.nditer(
            indices,
            ["external_loop", "buffered", "zerosize_ok"],
            op_dtypes=[degree_dtype(2 * self._axes.last + 1)] * len(indices),
            order="C",
            casting="unsafe",
            buffersize=max(min(piece, out.size), 1),
        )
        for degrees in pieces:
            stop = start + len(degrees[0])
            flat[start:stop] = look_up(degrees)
            start = stop
        return out


class Tensor(Indexed):
    """The integrals of one kind, up to one degree."""

    def __init__(self, order: Order) -> None:
        super().__init__(Axes(order.ndim, order.max_degree))
        self._order = order

    @property
    def kind(self) -> str:
        """Which integral this is: "W", "Y", "U", "T2", ..."""
        return self._order.kind.name

    @property
    def max_degree(self) -> int:
        """The largest degree on each axis, inclusive."""
        return self._order.max_degree


def signed(values: Floats, signs: Ints) -> Floats:
    """Multiply in place by signs of -1, 0 or 1, leaving no negative zero."""
    values *= signs
    values += 0.0
    return values
