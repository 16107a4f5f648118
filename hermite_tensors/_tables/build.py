"""Compute a table: into memory, or straight to disk."""

from .._base.checks import check_choice, check_count
from .._base.kinds import W, Y, parse_kind
from .._base.progress import progress_bar, share
from .._base.resources import require_memory
from .._base.types import Advance
from .._engines.half_table import factored_table, half_table_bytes, require_half_table
from .._engines.pwave import y_from_w
from .._engines.recursion import MAX_LEVEL, recursion_bytes, recursion_table
from .._packing.order import Order, SymmetricOrder, packed_order
from .._storage.format import Header, Place
from .._storage.writer import write_table
from .streaming import dense_pieces, packed_pieces
from .table import Table

METHODS = ("recursion", "factored")


def checked_order(kind: str, max_degree: int) -> Order:
    return packed_order(parse_kind(kind), check_count("max_degree", max_degree))


def build(
    kind: str, max_degree: int, *, method: str = "recursion", progress: bool = False
) -> Table:
    """Compute every integral of one kind, with degrees from 0 to `max_degree` inclusive.

    With phi_n the normalised oscillator functions (hbar = m = omega = 1), the kinds are

    - "T2" to "T12": the integral of phi_a1 ... phi_aN, with "W" for T4 and "U" for T6;
    - "Y": the integral of (phi_i' phi_j - phi_i phi_j') (phi_k' phi_l - phi_k phi_l').

    "recursion" fills the whole tensor level by level. "factored" is quicker: it does so for half
    the indices and joins the halves, which needs an even number of them. Both promise a small
    *absolute* error; `integral` gives all digits of a tiny value.

    Raises MemoryError, before allocating, if the table cannot fit.

    >>> ht.build("W", 40)
    <W table with max_degree=40: 67,991 packed entries, 544 kB>
    """
    order = checked_order(kind, max_degree)
    check_choice("method", method, METHODS)
    with progress_bar(f"building {order.kind.name}", progress) as advance:
        return compute(order, method, advance)


def _by_half_table(order: Order, method: str) -> bool:
    # With two indices the half table is the tensor itself, by the same recursion without scaling.
    # Scaled, its entries are all of size 1, and their rounding errors would soon pass 5e-15.
    return method == "factored" or (order.ndim == 2 and order.max_degree > 1000)


def check_build(order: Order, method: str) -> None:
    """Refuse what `compute` cannot do."""
    advice = "choose a smaller max_degree"
    if order.kind.has_half_tables:
        advice += (
            ", stream the table to disk with ht.write (hermite-tensors build --method factored), "
            "or compute entries on demand with ht.factorize"
        )
    if by_half_table := _by_half_table(order, method):
        require_half_table(order.kind)
        scratch = half_table_bytes(order)
    elif order.kind == Y:
        w_order = SymmetricOrder(W, order.max_degree)
        scratch = recursion_bytes(w_order) + 8 * w_order.size
    else:
        scratch = recursion_bytes(order)
    require_memory(8 * order.size + scratch, f"building the {order}", advice)
    if not by_half_table and order.ndim * order.max_degree > MAX_LEVEL:
        other = "method 'factored'" if order.kind.has_half_tables else "ht.integral"
        raise ValueError(
            f"the recursion for {order.kind.name} reaches max_degree={MAX_LEVEL // order.ndim}, "
            f"not {order.max_degree}; use {other}"
        )


def compute(order: Order, method: str, advance: Advance) -> Table:
    check_build(order, method)
    if _by_half_table(order, method):
        packed = factored_table(order, advance)
    elif order.kind == Y:
        w_order = SymmetricOrder(W, order.max_degree)
        w = recursion_table(w_order, share(advance, 0.3))
        packed = y_from_w(order, w_order, w, share(advance, 0.7))
    else:
        packed = recursion_table(SymmetricOrder(order.kind, order.max_degree), advance)
    return Table(order, packed, method)


def write(
    path: Place,
    kind: str,
    max_degree: int,
    *,
    layout: str = "packed",
    overwrite: bool = False,
    compression: str | None = None,
    progress: bool = False,
) -> None:
    """Compute a table by the factored method and stream it to disk, however large it is.

    The options are those of `Table.save`. Memory holds the half table and a few hundred MB of
    values, in either layout. A dense file is exactly symmetric.
    """
    order = checked_order(kind, max_degree)
    require_half_table(order.kind)
    header = Header(order, layout, "factored")
    pieces = dense_pieces(order) if layout == "dense" else packed_pieces(order)
    with progress_bar(f"writing {order.kind.name}", progress) as advance:
        write_table(path, header, pieces, overwrite, compression, advance)
