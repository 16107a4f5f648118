"""Tell from its parameters how a potential takes the time."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

_TIMES = ("t", "time")


def as_function_of_x_and_t(V: Callable[..., Any]) -> Callable[..., Any] | None:
    """V as a function of (x, t), or None if it depends on x alone. Doubtful ones get a warning."""
    if isinstance(V, np.ufunc):
        return V if V.nin == 2 else None
    parameters = _parameters(V)
    if parameters is None or any(p.kind == p.VAR_POSITIONAL for p in parameters[:2]):
        names_x = parameters is not None and parameters[0].kind != parameters[0].VAR_POSITIONAL
        return _by_trying(V, names_x)
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if positional and positional[0].name in _TIMES:
        _warn(f"its first parameter, {positional[0].name!r}, gets the position")
    if len(positional) < 2:
        names = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY and p.name in _TIMES]
        return (lambda x, t: V(x, **{names[0]: t})) if names else None
    second = positional[1]
    if type(V).__module__.startswith("scipy.interpolate") and second.default is not second.empty:
        _warn(f"a spline's second parameter, {second.name!r}, is no time, so it is held constant")
        return None
    if second.default is not second.empty and second.name not in _TIMES:
        _warn(f"its second parameter, {second.name!r}, gets the time in place of its default")
    return V


def _parameters(V: Callable[..., Any]) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(getattr(V, "pyfunc", V)).parameters.values())
    except (TypeError, ValueError):
        return None


def _by_trying(V: Callable[..., Any], names_x: bool) -> Callable[..., Any] | None:
    """For one whose parameters do not tell. `names_x` if they are (x, *args), as in scipy.stats."""
    if _error_of(V, 0.5):  # any other fault will be reported where it matters
        return V
    if isinstance(_error_of(V, 0.5, 0.0), TypeError):
        return None
    if names_x:
        _warn("its *args need not be a time, so it is held constant", 7)
        return None
    return V


def _error_of(V: Callable[..., Any], *arguments: float) -> Exception | None:
    try:
        V(*arguments)
    except Exception as error:
        return error
    return None


def _warn(doubt: str, stacklevel: int = 6) -> None:
    message = f"evolve calls potential(x, t), and {doubt}; write it as lambda x, t: ..."
    warnings.warn(message, stacklevel=stacklevel)
